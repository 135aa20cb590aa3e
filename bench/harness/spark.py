"""Training on a Spark cluster of two one-core executors, beside MLlib's ALS and beside one daemon."""

import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from . import cluster, daemon, data, ours, search
from .table import Row
from .workspace import Plan, build, run, say, scratch

DATASET = "10m"
MB = 1e6


class Turn(NamedTuple):
    """The figures of one fit. All but the count of bytes are in seconds."""

    spark: float  # from the file of ratings to the file of the model
    fit: float  # of those, after the slowest worker had read its partition
    daemon: float
    sent_bytes: float
    worker_bytes: float
    daemon_bytes: float


def train(split: data.Split, workers: int, output: Path) -> dict[str, Any]:
    say(f"training on Spark with workers={workers}")
    binary, ratings = build("cmd/fancl"), cluster.parquet(split)[0]
    return cluster.submit("fancl", train=ratings, binary=binary, output=output, workers=workers)


def peak_bytes(record: dict[str, Any]) -> float:
    return float(max(worker["peak_bytes"] for worker in record["workers"]))


def take_turn(split: data.Split, store: Path, model: Path) -> Turn:
    record = train(split, 2, model)
    with ours.serve(shutil.copytree(store, scratch() / "turn"), "--threads", 2) as alone:
        daemon_seconds, daemon_bytes = alone.train()["seconds"], alone.peak_resident_bytes()
    shutil.rmtree(scratch() / "turn")
    return Turn(
        spark=record["call_seconds"],
        fit=record["seconds"] - max(worker["read_seconds"] for worker in record["workers"]),
        daemon=daemon_seconds,
        sent_bytes=max(worker["sent_bytes"] for worker in record["workers"]),
        worker_bytes=peak_bytes(record),
        daemon_bytes=daemon_bytes,
    )


def spark(plan: Plan) -> Iterator[Row]:
    """Two workers on Spark, beside MLlib's ALS, a daemon and one worker. It needs Java."""
    split, tuned = data.load(DATASET), search.recorded("mllib", "10m")
    store, model, fancl = scratch() / "spark-store", scratch() / "spark.fancl", build("cmd/fancl")
    ratings = cluster.parquet(split)[0]
    with ours.serve(store) as loading:
        start = time.perf_counter()
        run(fancl, "import", ratings, "--server", loading.url)
        import_seconds = time.perf_counter() - start
    turns = [take_turn(split, store, model) for _ in range(plan.repeat)]
    turn = Turn(*map(statistics.median, zip(*turns, strict=True)))
    with ours.serve(store) as scoring:
        run(fancl, "publish", model, "--server", scoring.url)
        rmse = daemon.rmse(scoring, split)
    say("training MLlib's ALS, only once as it takes minutes")
    mllib = cluster.fit_mllib(split, tuned.settings, tuned.epochs, 2)

    what = f"{data.TITLES[DATASET]}: two workers on Spark, beside MLlib's ALS on the same cluster"
    settings = ", ".join(f"{name} {value}" for name, value in (tuned.settings | {"maxIter": tuned.epochs}).items())
    yield Row(f"{what}: RMSE", rmse, mllib.score, "", 1, note=f"{rmse:.4f} and {mllib.score:.4f}")
    yield Row("The same: time", turn.spark, mllib.solver_seconds, "s", 1 / 3, note=settings)
    note = f"{turn.sent_bytes / MB:,.0f} MB sent by each"
    yield Row("Two one-core workers, beside a two-core daemon's run", turn.spark, turn.daemon, "s", 1.5, note=note)
    yield Row("The same, without the shuffle and the reading", turn.fit, turn.daemon, "s", 1.5)
    yield Row("The same with them, beside the daemon's import and run", turn.spark, import_seconds + turn.daemon, "s")
    shuffle = cluster.submit("shuffle", train=ratings)["seconds"]
    yield Row("The least: Spark's shuffle and a daemon's run, beside that run", shuffle + turn.daemon, turn.daemon, "s")
    one, note = peak_bytes(train(split, 1, model)), f"the daemon's is {turn.daemon_bytes / MB:,.0f} MB"
    yield Row("The larger worker's peak memory, beside one's", turn.worker_bytes / MB, one / MB, "MB", 0.65, note=note)
