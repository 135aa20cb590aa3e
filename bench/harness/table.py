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
        target = f"≤ {self.at_most:.3g}" if self.at_most else f"≥ {self.at_least:.3g}" if self.at_least else ""
        if ratio > (self.at_most or ratio) or ratio < (self.at_least or ratio):
            target += " **missed**"
        beside = ["", ""] if self.other is None else [figure(self.other, self.unit), f"{ratio:.3g}"]
        return "| " + " | ".join([self.what, figure(self.ours, self.unit), *beside, target, self.note]) + " |"


HEADER = "| What | fancl | Beside | Ratio | Target | Notes |\n|---|---|---|---|---|---|"


def figure(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= 1000 else f"{value:.3g} {unit}".strip()


def in_turn(repeat: int, *contenders: Callable[[], Fit]) -> list[Fit]:
    """Run the contenders by turns, so that they meet the same machine, and return their medians."""
    turns = [[contender() for contender in contenders] for _ in range(repeat)]
    fields = "score", "solver_seconds", "process_seconds"
    return [
        Fit(*(statistics.median(getattr(fit, field) for fit in fits) for field in fields))
        for fits in zip(*turns, strict=True)
    ]
