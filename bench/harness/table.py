"""The rows that the benchmarks print."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass

from .fit import Fit


@dataclass(frozen=True)
class Row:
    """A figure of fancl's, beside another measured in the same run."""

    what: str
    ours: float
    other: float | None  # None if the target is on our figure itself
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""

    def __str__(self) -> str:
        ratio = self.ours if self.other is None else self.ours / self.other
        beside = ["", ""] if self.other is None else [figure(self.other, self.unit), f"{ratio:.3g}"]
        return (
            "| " + " | ".join([self.what, figure(self.ours, self.unit), *beside, self.target(ratio), self.note]) + " |"
        )

    def target(self, ratio: float) -> str:
        missed = " **missed**"
        if self.at_most is not None:
            return f"≤ {self.at_most:.3g}" + (missed if ratio > self.at_most else "")
        if self.at_least is not None:
            return f"≥ {self.at_least:.3g}" + (missed if ratio < self.at_least else "")
        return ""


HEADER = "| What | fancl | Beside | Ratio | Target | Notes |\n|---|---|---|---|---|---|"


def figure(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= 1000 else f"{value:.3g} {unit}".strip()


def medians_in_turn(repeat: int, *measures: Callable[[], float]) -> list[float]:
    """Take the measurements by turns, so that they meet the same machine, and return their medians."""
    turns = [[measure() for measure in measures] for _ in range(repeat)]
    return [statistics.median(figures) for figures in zip(*turns, strict=True)]


def in_turn(repeat: int, *contenders: Callable[[], Fit]) -> list[Fit]:
    """Run fits by turns, and return each one's median figures."""
    turns = [[contender() for contender in contenders] for _ in range(repeat)]
    fields = "score", "solver_seconds", "process_seconds"
    return [
        Fit(*(statistics.median(getattr(fit, field) for fit in fits) for field in fields))
        for fits in zip(*turns, strict=True)
    ]
