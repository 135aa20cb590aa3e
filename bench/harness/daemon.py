"""The running daemon on ML-1M: a warm run beside a cold one."""

import json
import statistics
from collections.abc import Iterator

import numpy as np

from . import data, ours
from .table import Row
from .workspace import Failed, Plan, scratch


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
                daemon.upload(part.write(scratch() / "part.tsv"))
                warm_run = daemon.train()
            warm_rmse = rmse(daemon, split)
            cold_run = daemon.train(cold=True)
            if not warm_run["warm"]:
                raise Failed(f"the run was not warm: {warm_run}")
            seconds.append((warm_run["seconds"], cold_run["seconds"]))
            gaps.append(abs(warm_rmse - rmse(daemon, split)))
    warm_seconds, cold_seconds = map(statistics.median, zip(*seconds, strict=True))
    yield Row("ML-1M: a warm run after 1 % new ratings, beside a cold run", warm_seconds, cold_seconds, "s", 1 / 8)
    yield Row("The same: the largest gap in test RMSE", max(gaps), None, "", 0.002)
