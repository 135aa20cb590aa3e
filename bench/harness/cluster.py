"""Runs spark_job.py, on ratings in Parquet. The peer that needs it is Spark MLlib's ALS."""

import functools
import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .data import Ratings, Split
from .fit import Fit, Settings
from .workspace import BENCH, ROOT, Unavailable, run, scratch

YEAR_SECONDS = 365 * 86_400
FIRST_SECOND = 1_700_000_000


def submit(name: str, **arguments: object) -> dict[str, Any]:
    """Start a cluster, run one job of spark_job.py on it, and return its figures."""
    if not shutil.which("java"):
        raise Unavailable("Spark needs Java 17 or later")
    job = BENCH / "harness/spark_job.py", name, json.dumps(arguments, default=str)
    output = run(ROOT / "scripts/with-spark", "python", "-P", *job, folder=scratch())
    return dict(json.loads(output.splitlines()[-1]))


@functools.cache
def parquet(split: Split) -> tuple[Path, Path]:
    """Return the training and the test file."""
    train, test = (scratch() / f"{split.name}-{part}.parquet" for part in ("train", "test"))
    write_parquet(split.train, train)
    write_parquet(split.test, test)
    return train, test


def write_parquet(ratings: Ratings, path: Path) -> None:
    """Rows get random times within a year, and are written in their order, as a log of events would be."""
    times = FIRST_SECOND + np.random.default_rng(0).integers(YEAR_SECONDS, size=len(ratings.values))
    table = pd.DataFrame({"user": ratings.users, "item": ratings.items, "rating": ratings.values, "timestamp": times})
    table.sort_values("timestamp", kind="stable").to_parquet(path, index=False, row_group_size=500_000)


def fit_mllib(split: Split, settings: Settings, epochs: int, _threads: int) -> Fit:
    """The cluster always has two cores."""
    train, test = parquet(split)
    scale = [float(split.train.values.min()), float(split.train.values.max())]
    figures = submit("mllib", train=train, test=test, settings=settings, epochs=epochs, scale=scale)
    return Fit(figures["rmse"], figures["seconds"])
