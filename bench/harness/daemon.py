"""The running daemon on ML-1M: warm runs and queries."""

import concurrent.futures
import json
import re
import shutil
import statistics
from collections.abc import Iterator

import numpy as np

from . import data, ours
from .table import Row
from .workspace import Failed, Plan, Unavailable, build, run, scratch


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
