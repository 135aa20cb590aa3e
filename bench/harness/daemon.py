"""The running daemon: warm runs, queries, ingest and scale."""

import concurrent.futures
import json
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from . import data, ours
from .table import Row
from .workspace import Failed, Plan, Unavailable, build, run, say, scratch

STREAMED = 5_000_000


def rmse(daemon: ours.Daemon, split: data.Split) -> float:
    pairs = [{"user": u, "item": i} for u, i in zip(split.test.users.tolist(), split.test.items.tolist(), strict=True)]
    bodies = (json.dumps({"pairs": pairs[at : at + 10_000]}).encode() for at in range(0, len(pairs), 10_000))
    answers = (daemon.call("POST", "/v1/predict", body)["predictions"] for body in bodies)
    return split.rmse(np.array([p["rating"] for answer in answers for p in answer], np.float32))


def warm(plan: Plan) -> Iterator[Row]:
    """A warm run after 1 % new ratings, beside a cold run on the same ratings."""
    split = data.load("ml1m")
    hundredth = np.random.default_rng(0).integers(0, 100, len(split.train.values))
    seconds, gaps = [], []
    for turn in range(plan.repeat):
        old, new = (split.train.where(keep) for keep in (hundredth != turn, hundredth == turn))
        with ours.serve(scratch() / f"warm-{turn}", "--threads", plan.threads) as daemon:
            for part in old, new:
                daemon.call("POST", "/v1/ratings", part.write(scratch() / "part.tsv").read_bytes())
                warm_run = daemon.train()
            warm_rmse, cold_run = rmse(daemon, split), daemon.train(cold=True)
            if not warm_run["warm"]:
                raise Failed(f"the run was not warm: {warm_run}")
            seconds.append((warm_run["seconds"], cold_run["seconds"]))
            gaps.append(abs(warm_rmse - rmse(daemon, split)))
    warm_seconds, cold_seconds = map(statistics.median, zip(*seconds, strict=True))
    yield Row("ML-1M: a warm run after 1 % new ratings, beside a cold run", warm_seconds, cold_seconds, "s", 1 / 8)
    yield Row("The same: the largest gap in test RMSE", max(gaps), None, "", 0.002)


def requests_a_second(url: str, path: str) -> float:
    """Both paths go through one script, so that wrk has the same work."""
    script = scratch() / "users.lua"
    script.write_text(f'request = function() return wrk.format("GET", "{path}" .. math.random(6040)) end\n')
    report = run("wrk", "-t1", "-c32", "-d4s", "-s", script, url)
    if "Non-2xx" in report or "Socket errors" in report:
        raise Failed(report)
    return float(re.findall(r"Requests/sec:\s+(\S+)", report)[0])


def queries(plan: Plan) -> Iterator[Row]:
    """Top-10 over HTTP: its rate, and its p99 during a fit."""
    if not shutil.which("wrk"):
        raise Unavailable("put wrk on PATH")
    latency = build("bench/latency")
    with ours.serve(scratch() / "queries", "--threads", plan.threads) as daemon:
        daemon.call("POST", "/v1/ratings", data.load("ml1m").train_path.read_bytes())
        daemon.train()
        paths = "/v1/recommend?user=", "/v1/recommend?min_count=1&user=", "/healthz?user="
        turns = [[requests_a_second(daemon.url, path) for path in paths] for _ in range(plan.repeat)]
        usual, filtered, health = map(statistics.median, zip(*turns, strict=True))
        yield Row("ML-1M: top-10 of random users by wrk, beside /healthz", usual, health, "/s", at_least=0.4)
        yield Row("The same with a filter, so that no list is remembered", filtered, health, "/s")

        def p99(count: int) -> float:
            return 1000 * float(run(latency, "-port", daemon.port, "-count", count).split()[1])

        idle, busy = [], []
        for _ in range(plan.repeat):
            idle.append(p99(3000))
            with concurrent.futures.ThreadPoolExecutor() as pool:
                measured = pool.submit(p99, 3000)
                while not measured.done():
                    daemon.train(cold=True)
            busy.append(measured.result())
        what = "ML-1M: p99 at 500 queries a second during fits, beside idle"
        yield Row(what, statistics.median(busy), statistics.median(idle), "ms", 10)


@dataclass(frozen=True)
class Scale:
    """What one size of store measured."""

    rate: float
    drop_rate: float
    stock_rate: float
    restart_seconds: float
    disk_bytes: float  # for each rating, as are the next two
    heap_bytes: float
    resident_bytes: float
    cold_seconds: float
    warm_seconds: float


def peak_while_training(daemon: ours.Daemon, users: int) -> tuple[float, float, float]:
    """Return the peak heap in use, and the seconds of a cold and a warm run, with queries going on."""
    peak, random = 0.0, np.random.default_rng(0)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        runs = pool.submit(lambda: [daemon.train()["seconds"] for _ in range(2)])
        while not runs.done():
            heap = re.findall(rb"^go_memstats_heap_inuse_bytes (\S+)", daemon.text("GET", "/metrics"), re.MULTILINE)
            peak = max(peak, float(heap[0]))
            daemon.call("GET", f"/v1/recommend?user={random.integers(users)}")
            time.sleep(0.05)
    cold, warm_run = runs.result()
    return peak, cold, warm_run


def measure_scale(name: str, plan: Plan, train: bool) -> Scale:
    users, items, ratings = data.GENERATED[name]
    base, folder = scratch() / f"{name}-base", scratch() / name
    say(f"filling a store with {data.TITLES[name]}")
    command = [build("bench/feed"), "-users", users, "-items", items, "-ratings", ratings, "-stream", STREAMED]
    words, rates = [str(word) for word in (*command, "-data", base)], []
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as feed:
        assert feed.stdout
        facts = json.loads(feed.stdout.readline())
        for _ in range(plan.repeat):
            shutil.copytree(base, folder, dirs_exist_ok=True)
            run("sync")
            with ours.serve(folder, "--brokers", facts["broker"]) as daemon:
                first, start = daemon.wait(lambda _: True)["events"], time.perf_counter()
                last = daemon.wait(lambda status: status["kafka"]["caught_up"], pause=0.02)["events"]
                rates.append((last - first) / (time.perf_counter() - start))
    shutil.rmtree(base)
    restarts = []
    for _ in range(plan.repeat):
        start = time.perf_counter()
        with ours.serve(folder):
            restarts.append(time.perf_counter() - start)
    heap = cold = warm_run = resident = 0.0
    if train:
        say("training on it")
        with ours.serve(folder, "--threads", plan.threads) as daemon:
            heap, cold, warm_run = peak_while_training(daemon, users)
            with open(f"/proc/{daemon.process.pid}/status") as status:
                resident = 1024 * float(re.findall(r"VmHWM:\s+(\d+)", status.read())[0])
    disk = sum(file.stat().st_size for file in folder.iterdir())
    shutil.rmtree(folder)
    each = disk / last, heap / last, resident / last
    loops = facts["drop_rate"], facts["stock_rate"]
    return Scale(statistics.median(rates), *loops, statistics.median(restarts), *each, cold, warm_run)


def ingest_rows(small: Scale) -> Iterator[Row]:
    what = "Generated 10M: JSON events from Kafka to the store, beside fetching and dropping them"
    yield Row(what, small.rate / 1e6, small.drop_rate / 1e6, "M/s", at_least=0.25, note="by fancl's own fetcher")
    yield Row("The same", small.rate / 1e6, small.stock_rate / 1e6, "M/s", note="by kafka-go's `Client.Fetch`")


def ingest(plan: Plan) -> Iterator[Row]:
    """Kafka to the store at 10M alone."""
    yield from ingest_rows(measure_scale("10m", plan, train=False))


def scale(plan: Plan) -> Iterator[Row]:
    """100M beside 10M. It needs about 12 GB of memory."""
    small, large = (measure_scale(name, plan, train=True) for name in ("10m", "100m"))
    yield from ingest_rows(small)
    yield Row("Generated 100M beside 10M: ingest", large.rate / 1e6, small.rate / 1e6, "M/s", at_least=0.7)
    yield Row("The same: restart", large.restart_seconds, small.restart_seconds, "s", 12)
    yield Row("The same: a cold run", large.cold_seconds, small.cold_seconds, "s")
    yield Row("The same: a warm run", large.warm_seconds, small.warm_seconds, "s")
    note = f"{large.resident_bytes:.0f} B resident; {small.heap_bytes:.0f} B of heap at 10M"
    yield Row("Generated 100M: peak heap a rating, training and serving", large.heap_bytes, None, "B", 64, note=note)
    yield Row("Generated 100M: disk a rating, with two models", large.disk_bytes, None, "B", 24)


def rounds(plan: Plan) -> Iterator[Row]:
    """A round at 100M beside one at 10M."""
    results = ours.go_benchmark("./model", "Round", f"{plan.repeat}x", f"GOMAXPROCS={plan.threads}")
    small, large = results["Round/10M"], results["Round/100M"]
    note = f"ranks {large['rank']:.0f} and {small['rank']:.0f}"
    yield Row("Generated 100M beside 10M: a round", large["ns/op"] / 1e9, small["ns/op"] / 1e9, "s", 12, note=note)
