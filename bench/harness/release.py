"""This checkout beside the latest release, which is built from git history."""

import contextlib
import functools
import shutil
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from . import data, ours, scale, scan, serving
from .table import Row, in_turn, medians_in_turn
from .workspace import ROOT, Failed, Plan, released_tree, run, scratch

# What did not change should take the same time, to within this factor.
NOISE = 1.1

Figures = TypeVar("Figures", bound=tuple[float, ...])


def both_trees(repeat: int, measure: Callable[[Path], Figures]) -> tuple[Figures, Figures]:
    """Measure the checkout and the release by turns, and return the medians of each one's named tuples."""
    turns = [(measure(ROOT), measure(released_tree())) for _ in range(repeat)]
    new, old = (type(own[0])(*map(statistics.median, zip(*own, strict=True))) for own in zip(*turns, strict=True))
    return new, old


@contextlib.contextmanager
def empty_folder() -> Iterator[Path]:
    folder = scratch() / "release-store"
    run("sync")  # so that no turn pays for the writes of the one before
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class Runs(NamedTuple):
    """Seconds from the snapshot to the publishing."""

    cold: float
    warm: float


def runs(plan: Plan) -> Iterator[Row]:
    """A cold run on ML-1M with times, and a warm one after the latest 1 %."""
    events = data.timed_ml1m()
    cut = len(events) * 99 // 100
    earlier = data.write_events(events.iloc[:cut], "earlier")
    latest = data.write_events(events.iloc[cut:], "latest")

    def measure(tree: Path) -> Runs:
        with empty_folder() as folder, ours.serve(folder, "--threads", plan.threads, tree=tree) as daemon:
            daemon.upload(earlier)
            cold = daemon.train()
            daemon.upload(latest)
            warm = daemon.train()
        if not warm["warm"]:
            raise Failed(f"the run was not warm: {warm}")
        return Runs(cold["seconds"], warm["seconds"])

    new, old = both_trees(plan.repeat, measure)
    yield Row("ML-1M with times: a cold run, beside the release's", new.cold, old.cold, "s", at_most=1.5)
    yield Row("The same: a warm run after the latest 1 %, beside the release's", new.warm, old.warm, "s")
    note = f"the release has {old.warm / old.cold:.3g}"
    yield Row("The same: the warm run, beside the cold one", new.warm, new.cold, "s", at_most=1 / 8, note=note)


def upload(plan: Plan) -> Iterator[Row]:
    """ML-1M with times, as one CSV file over HTTP."""
    events = data.timed_ml1m()
    file = data.write_events(events, "all")

    def rate(tree: Path) -> float:
        with empty_folder() as folder, ours.serve(folder, tree=tree) as daemon:
            return len(events) / daemon.upload(file) / 1e6

    new, old = medians_in_turn(3 * plan.repeat, lambda: rate(ROOT), lambda: rate(released_tree()))
    yield Row("ML-1M with times: CSV over HTTP to the store, beside the release", new, old, "M/s", at_least=0.9)


class Stream(NamedTuple):
    """Millions of events a second, the seconds of a restart, and bytes a rating."""

    rate: float
    restart: float
    resident: float
    disk: float


def stream(plan: Plan) -> Iterator[Row]:
    """JSON events from Kafka to an empty store, and a restart, at 10M."""
    _, _, ratings = data.GENERATED["10m"]

    def measure(broker: str, tree: Path) -> Stream:
        with empty_folder() as folder:
            with ours.serve(folder, "--brokers", broker, tree=tree) as daemon:
                start = time.perf_counter()
                daemon.wait(lambda status: status["ratings"] == ratings, pause=0.04)
                rate = ratings / (time.perf_counter() - start)
                resident = daemon.peak_resident_bytes()
            disk = sum(file.stat().st_size for file in folder.iterdir())
            start = time.perf_counter()
            with ours.serve(folder, tree=tree):
                restart = time.perf_counter() - start
        return Stream(rate / 1e6, restart, resident / ratings, disk / ratings)

    with scale.feeding("10m", ratings) as (_, ask):
        new, old = both_trees(plan.repeat + 2, functools.partial(measure, ask()[0]))
    what = "Generated 10M: plain JSON from Kafka to the store, beside the release"
    yield Row(what, new.rate, old.rate, "M/s", at_least=0.8)
    yield Row("The same: a restart", new.restart, old.restart, "s", at_most=NOISE)
    yield Row("The same: peak resident memory a rating", new.resident, old.resident, "B")
    yield Row("The same: disk a rating", new.disk, old.disk, "B")


def solver(plan: Plan) -> Iterator[Row]:
    """The fits that are timed beside the peers, and the exact top-10."""
    for name, what, repeat, flags in [
        ("ml1m", "one round at λ 14", 3 * plan.repeat, ("--ratings-only", "--lambda", 14, "--max-rounds", 1)),
        ("ml1m", "the rating model with no settings", plan.repeat, ("--ratings-only",)),
        (
            "ml1m",
            "the interest model at λ 45",
            plan.repeat,
            ("--feedback", "implicit", "--lambda", 45, "--max-rounds", 4),
        ),
        ("10m", "three rounds at λ 24", plan.repeat, ("--ratings-only", "--lambda", 24, "--max-rounds", 3)),
    ]:
        fit = functools.partial(ours.evaluate, data.load(name), plan.threads, *flags)
        new, old = in_turn(repeat, fit, functools.partial(fit, tree=released_tree()))
        title = f"On {data.TITLES[name]}, {what}, beside the release: solver"
        note = f"scores {new.score:.4f} and {old.score:.4f}"
        yield Row(title, new.solver_seconds, old.solver_seconds, "s", at_most=NOISE, note=note)
        yield Row("The same: process", new.process_seconds, old.process_seconds, "s", at_most=NOISE)

    rate = functools.partial(scan.our_rate, *scan.random_factors())
    new_rate, old_rate = medians_in_turn(plan.repeat, rate, functools.partial(rate, tree=released_tree()))
    yield Row("Exact top-10 in 1M random items, beside the release", new_rate, old_rate, "/s", at_least=1 / NOISE)


def answers(plan: Plan) -> Iterator[Row]:
    """Requests a second on ML-1M with times."""
    with serving.fitted(plan) as new, serving.fitted(plan, tree=released_tree()) as old:
        for what, path, target in [
            ("/healthz", serving.HEALTH, 1 / NOISE),
            ("top-10", serving.USUAL, None),
            ("top-10 with no list remembered", serving.FILTERED, None),
        ]:
            measures = (functools.partial(serving.requests_a_second, daemon, path) for daemon in (new, old))
            new_rate, old_rate = medians_in_turn(plan.repeat, *measures)
            yield Row(f"ML-1M with times: {what}, beside the release", new_rate, old_rate, "/s", at_least=target)
