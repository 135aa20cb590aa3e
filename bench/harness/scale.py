"""Generated stores of 10M and 100M ratings: ingest, restarts, rounds and memory."""

import concurrent.futures
import contextlib
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import data, ours
from .table import Row
from .workspace import Failed, Plan, build, run, say, scratch

STREAMED = 5_000_000
Feed = tuple[Path, Callable[[], list[str]]]


class Turn(NamedTuple):
    """Millions of events a second, and the seconds of a restart on the whole store."""

    rate: float
    drop_rate: float
    stock_rate: float
    restart: float


@contextlib.contextmanager
def feeding(name: str, streamed: int, messages: str = "json") -> Iterator[Feed]:
    """Give a store with all but the streamed ratings, and a function that times the loops on the broker."""
    users, items, ratings = data.GENERATED[name]
    base = scratch() / f"{name}-{messages}"
    say(f"filling a store with {data.TITLES[name]}")
    shape = "-users", users, "-items", items, "-ratings", ratings, "-stream", streamed
    words = [str(word) for word in (build("bench/feed"), *shape, "-data", base, "-format", messages)]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as feed:

        def ask() -> list[str]:
            assert feed.stdin and feed.stdout
            print(file=feed.stdin, flush=True)
            return feed.stdout.readline().split()

        ask()
        yield base, ask
    shutil.rmtree(base)


def take_turn(base: Path, ask: Callable[[], list[str]], *flags: str) -> Turn:
    """Stream into a copy of the store. The loops that only fetch are timed before and after."""
    folder = scratch() / "turn"
    shutil.copytree(base, folder)
    run("sync")
    broker, *before = ask()
    with ours.serve(folder, "--brokers", broker, *flags) as daemon:
        start = time.perf_counter()
        daemon.wait(lambda status: status["kafka"]["caught_up"], pause=0.04)
        rate = STREAMED / (time.perf_counter() - start)
        if daemon.call("GET", "/v1/status")["rejected"]:
            raise Failed("the daemon rejected messages of the stream")
    _, *after = ask()
    drop_rate, stock_rate = ((float(a) + float(b)) / 2 for a, b in zip(before, after, strict=True))
    start = time.perf_counter()
    with ours.serve(folder):
        restart = time.perf_counter() - start
    shutil.rmtree(folder)
    return Turn(rate / 1e6, drop_rate / 1e6, stock_rate / 1e6, restart)


def medians(names: list[str], plan: Plan) -> list[Turn]:
    with contextlib.ExitStack() as stack:
        feeds = [stack.enter_context(feeding(name, STREAMED)) for name in names]
        turns = [[take_turn(*feed) for feed in feeds] for _ in range(plan.repeat)]
    return [Turn(*map(statistics.median, zip(*own, strict=True))) for own in zip(*turns, strict=True)]


def ingest(plan: Plan) -> Iterator[Row]:
    """JSON events from Kafka to the store, fsync on, at 10M."""
    (small,) = medians(["10m"], Plan(2 * plan.repeat + 1, plan.threads))
    what = "Generated 10M: JSON events from Kafka to the store, beside fetching and dropping them"
    yield Row(what, small.rate, small.drop_rate, "M/s", at_least=0.35, note="by fancl's own fetcher")
    yield Row("The same", small.rate, small.stock_rate, "M/s", note="by kafka-go's `Client.Fetch`")


def growth(plan: Plan) -> Iterator[Row]:
    """Ingest and restart at 100M, beside 10M."""
    small, large = medians(["10m", "100m"], plan)
    yield Row("Generated 100M beside 10M: ingest", large.rate, small.rate, "M/s", at_least=0.8)
    yield Row("The same: a restart", large.restart, small.restart, "s", 12)


def rounds(plan: Plan) -> Iterator[Row]:
    """A round at 100M, beside one at 10M."""
    results = ours.go_benchmark("./model", "Round", f"{plan.repeat}x", f"GOMAXPROCS={plan.threads}")
    small, large = results["Round/10M"], results["Round/100M"]
    note = f"ranks {large['rank']:.0f} and {small['rank']:.0f}"
    yield Row("Generated 100M beside 10M: a round", large["ns/op"] / 1e9, small["ns/op"] / 1e9, "s", 12, note=note)


def memory(plan: Plan) -> Iterator[Row]:
    """Memory and disk at 100M, over a cold and a warm run with queries going on. It needs 8 GB."""
    users, _, ratings = data.GENERATED["100m"]
    peak, random = 0.0, np.random.default_rng(0)
    with (
        feeding("100m", 1000) as (folder, _),
        ours.serve(folder, "--threads", plan.threads) as daemon,
        concurrent.futures.ThreadPoolExecutor() as pool,
    ):
        runs = pool.submit(lambda: [daemon.train()["seconds"] for _ in range(2)])
        while not runs.done():
            heap = re.findall(rb"^go_memstats_heap_inuse_bytes (\S+)", daemon.text("GET", "/metrics"), re.MULTILINE)
            peak = max(peak, float(heap[0]))
            daemon.call("GET", f"/v1/recommend?user={random.integers(users)}")
            time.sleep(0.05)
        resident = daemon.peak_resident_bytes()
        disk = sum(file.stat().st_size for file in folder.iterdir())
    what = "Generated 100M: peak resident memory a rating, training and serving"
    yield Row(what, resident / ratings, None, "B", 40, note=f"{peak / ratings:.0f} B of heap")
    yield Row("Generated 100M: disk a rating, with an image and two models", disk / ratings, None, "B", 24)
    yield Row("Generated 100M: a warm run, beside a cold one", runs.result()[1], runs.result()[0], "s")
