"""Top-10 over HTTP, on ML-1M with its times and on a million items."""

import concurrent.futures
import contextlib
import functools
import itertools
import re
import shutil
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from . import clicks, data, ours
from .table import Row, medians_in_turn
from .workspace import ROOT, Failed, Plan, Unavailable, build, run, scratch

# A random user's number takes the place of %d.
USUAL = "/v1/recommend?user=%d"
FILTERED = "/v1/recommend?min_count=1&user=%d"  # Every item passes this filter, but the list is not cached.
TASTE = "/v1/recommend?sort=taste&user=%d"
HEALTH = "/healthz"

POSTS_A_SECOND = 50
EVENTS_A_POST = 20
# Each measurement starts with an empty cache and some unread events, so it must last well beyond that start.
STEADY_SECONDS = 10
ARRIVING = f"while {POSTS_A_SECOND * EVENTS_A_POST:,} events a second arrive"

folder_numbers = itertools.count()
seeds = itertools.count(1)  # With one seed, wrk would ask for the same users in each measurement.


def require_wrk() -> None:
    if not shutil.which("wrk"):
        raise Unavailable("put wrk on PATH")


@contextlib.contextmanager
def fitted(plan: Plan, *flags: object, copies: int = 1, tree: Path = ROOT) -> Iterator[ours.Daemon]:
    """Give a daemon with a model of ML-1M. Each further copy of the ratings comes from users of its own."""
    require_wrk()
    events = data.timed_ml1m()
    folder = scratch() / f"serving-{next(folder_numbers)}"
    with ours.serve(folder, "--threads", plan.threads, *flags, tree=tree) as daemon:
        for copy in range(copies):
            daemon.upload(data.write_events(events.assign(user=events.user + copy * data.ML1M_USERS), "copy"))
        daemon.train()
        yield daemon
    shutil.rmtree(folder)


def requests_a_second(daemon: ours.Daemon, path: str, users: int = data.ML1M_USERS, seconds: int = 3) -> float:
    """Ask for random users, numbered from 1. Every path goes through one script, so that wrk has the same work."""
    script = scratch() / "users.lua"
    target = f'string.format("{path}", math.random({users}))'
    script.write_text(f'math.randomseed({next(seeds)}) request = function() return wrk.format("GET", {target}) end')
    report = run("wrk", "-t1", "-c32", f"-d{seconds}s", "--timeout", "30s", "-s", script, daemon.url)
    if "Non-2xx" in report or "Socket errors" in report:
        raise Failed(report)
    return float(re.findall(r"Requests/sec:\s+(\S+)", report)[0])


def rates(plan: Plan, daemon: ours.Daemon, *paths: str, users: int = data.ML1M_USERS, seconds: int = 3) -> list[float]:
    measures = (functools.partial(requests_a_second, daemon, path, users, seconds) for path in paths)
    return medians_in_turn(plan.repeat, *measures)


def new_events() -> Iterator[bytes]:
    """Yield posts in which random users rate as others lately did. Time goes on from ML-1M's end, a minute an event."""
    random = np.random.default_rng(0)
    latest = data.timed_ml1m().tail(100_000)
    ratings = latest[["item", "rating"]].to_numpy()
    times = itertools.count(int(latest.timestamp.max()), 60)
    while True:
        users = random.integers(1, data.ML1M_USERS + 1, EVENTS_A_POST)
        picks = ratings[random.integers(0, len(ratings), EVENTS_A_POST)]
        rows = (f"{user},{item},{stars},{next(times)}\n" for user, (item, stars) in zip(users, picks, strict=True))
        yield f"user,item,rating,timestamp\n{''.join(rows)}".encode()


def new_clicks(first_time: int) -> Iterator[bytes]:
    """Yield posts of generated clicks, a second apart."""
    random = np.random.default_rng(1)
    times = itertools.count(first_time)
    while True:
        users, items = clicks.draw(random, EVENTS_A_POST)
        rows = (f"{user + 1},{item},{next(times)}\n" for user, item in zip(users, items, strict=True))
        yield f"user,item,timestamp\n{''.join(rows)}".encode()


@contextlib.contextmanager
def events_arriving(daemon: ours.Daemon, posts: Iterator[bytes]) -> Iterator[None]:
    """Post at a steady rate meanwhile, and fail if the daemon falls behind."""
    stop = threading.Event()
    sent: list[concurrent.futures.Future[dict[str, Any]]] = []
    with concurrent.futures.ThreadPoolExecutor(max_workers=POSTS_A_SECOND) as pool:

        def send() -> None:
            # A slow answer does not hold up the next post.
            start = time.perf_counter()
            while not stop.wait(start + len(sent) / POSTS_A_SECOND - time.perf_counter()):
                sent.append(pool.submit(daemon.call, "POST", "/v1/ratings", next(posts)))

        sender = pool.submit(send)
        try:
            yield
        finally:
            stop.set()
        sender.result()
        if sum(not post.done() for post in sent) > POSTS_A_SECOND:
            raise Failed("the writes fell over a second behind")
    if any(post.result()["accepted"] != EVENTS_A_POST for post in sent):
        raise Failed("some events were not accepted")


def queries(plan: Plan) -> Iterator[Row]:
    """Top-10 beside /healthz, at rest and while events arrive."""
    with fitted(plan) as daemon:
        usual, filtered, health = rates(plan, daemon, USUAL, FILTERED, HEALTH)
        yield Row("ML-1M: top-10 of random users by wrk, beside /healthz", usual, health, "/s", at_least=0.5)
        yield Row("The same with a filter, so that no list is remembered", filtered, health, "/s", at_least=0.2)
        with events_arriving(daemon, new_events()):
            usual, filtered, health = rates(plan, daemon, USUAL, FILTERED, HEALTH, seconds=STEADY_SECONDS)
        yield Row(f"ML-1M: top-10 {ARRIVING}, beside /healthz", usual, health, "/s", at_least=0.5)
        yield Row("The same with no list remembered", filtered, health, "/s", at_least=0.2)


def recorded(plan: Plan) -> Iterator[Row]:
    """A placement's top-10 with record: true, beside the same without."""
    placements = scratch() / "placements.yaml"
    placements.write_text("plain: {n: 10}\nrecorded: {n: 10, record: true}\n")
    # Each has its own daemon, or the recorded showings would shape the other's lists too.
    with fitted(plan, "--placements", placements) as recording, fitted(plan, "--placements", placements) as plain:
        rate, plain_rate = medians_in_turn(
            plan.repeat,
            functools.partial(requests_a_second, recording, f"{USUAL}&placement=recorded"),
            functools.partial(requests_a_second, plain, f"{USUAL}&placement=plain"),
        )
        if dropped := recording.call("GET", "/v1/status")["dropped_showings"]:
            raise Failed(f"{dropped:,} showings were dropped")
    yield Row("ML-1M: a placement's top-10 with record: true, beside without", rate, plain_rate, "/s", at_least=0.7)


def tenfold(plan: Plan) -> Iterator[Row]:
    """The same users' top-10 in a store of ten times the users and ratings."""

    def rate(daemon: ours.Daemon, posts: Iterator[bytes]) -> float:
        with events_arriving(daemon, posts):
            return requests_a_second(daemon, FILTERED)

    with fitted(plan, copies=10) as large, fitted(plan) as small:
        measures = (functools.partial(rate, daemon, new_events()) for daemon in (large, small))
        large_rate, small_rate = medians_in_turn(plan.repeat, *measures)
    what = "Ten copies of ML-1M's users, beside one: top-10 with no list remembered"
    yield Row(what, large_rate, small_rate, "/s", at_least=0.85, note=ARRIVING)


def million(plan: Plan) -> Iterator[Row]:
    """Top-10 with the ranker beside sort=taste, on a million items while events arrive."""
    require_wrk()
    events = clicks.timed(2_500_000)
    with ours.serve(scratch() / "million", "--threads", plan.threads, "--feedback", "implicit") as daemon:
        daemon.upload(data.write_events(events, "clicks"))
        daemon.train()
        if daemon.call("GET", USUAL % 1) == daemon.call("GET", TASTE % 1):
            raise Failed("the run learned no ranker, so both lists follow taste")
        with events_arriving(daemon, new_clicks(int(events.timestamp.max()) + 1)):
            ranked, taste = rates(plan, daemon, USUAL, TASTE, users=clicks.USERS, seconds=STEADY_SECONDS)
    what = f"1M items: top-10 with the ranker {ARRIVING}, beside sort=taste"
    yield Row(what, ranked, taste, "/s", at_least=0.25, note=f"{len(events):,} generated clicks")


def latency(plan: Plan) -> Iterator[Row]:
    """The p99 of top-10 during a fit."""
    with fitted(plan) as daemon:

        def p99() -> float:
            _median, seconds = run(build("bench/latency"), "-port", daemon.port, "-count", 3000).split()
            return 1000 * float(seconds)

        def p99_during_fits() -> float:
            with concurrent.futures.ThreadPoolExecutor() as pool:
                measured = pool.submit(p99)
                while not measured.done():
                    daemon.train(cold=True)
            return measured.result()

        idle, busy = medians_in_turn(plan.repeat, p99, p99_during_fits)
    yield Row("ML-1M: p99 at 500 queries a second during fits, beside idle", busy, idle, "ms", at_most=10)
