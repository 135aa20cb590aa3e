"""The whole default run on generated ratings beside the latest release, and on real events beside implicit's ALS."""

import functools
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from . import data, ours, search
from .fit import Fit
from .peers import PEERS
from .release import NOISE, both_trees, empty_folder
from .table import Row, in_turn
from .workspace import Failed, Plan, scratch

SCORED_PAIRS = 200_000
BATCH_USERS = 1000
UPLOAD_ROWS = 1_000_000
Scores = tuple[float, float]


class Whole(NamedTuple):
    """Seconds, the peak of resident megabytes, and the scores after the warm run."""

    cold: float
    warm: float
    restart: float
    resident: float
    rmse: float
    ndcg: float


def write_uploads(ratings: data.Ratings, name: str) -> list[Path]:
    part = np.arange(len(ratings.values)) // UPLOAD_ROWS
    return [ratings.where(part == n).write(scratch() / f"{name}-{n}.tsv") for n in range(part[-1] + 1)]


def rmse(daemon: ours.Daemon, test: data.Ratings) -> float:
    """Score an even sample of the test pairs."""
    test = test.where(np.arange(len(test.values)) % max(1, len(test.values) // SCORED_PAIRS) == 0)
    pairs = [{"user": u, "item": i} for u, i in zip(test.users.tolist(), test.items.tolist(), strict=True)]
    bodies = (json.dumps({"pairs": pairs[at : at + 10_000]}).encode() for at in range(0, len(pairs), 10_000))
    answers = (daemon.call("POST", "/v1/predict", body)["predictions"] for body in bodies)
    predicted = np.array([prediction["rating"] for answer in answers for prediction in answer])
    return float(np.sqrt(np.mean(np.square(predicted - test.values))))


def ndcg(daemon: ours.Daemon, split: data.Split) -> float:
    users = [str(user) for user in split.scored_users]
    batches = (
        {"users": users[at : at + BATCH_USERS], "n": split.list_length} for at in range(0, len(users), BATCH_USERS)
    )
    answers = (daemon.call("POST", "/v1/recommend/batch", json.dumps(batch).encode()) for batch in batches)
    lists = (one["items"] for answer in answers for one in answer["results"])
    return split.ndcg_of_lists([[int(entry["item"]) for entry in items] for items in lists])


def measure(
    plan: Plan, split: data.Split, uploads: tuple[list[Path], list[Path]], scores: dict[Path, Scores], tree: Path
) -> Whole:
    """Measure one source tree once. It fits the same models every time, so they are scored only the first time."""
    with empty_folder() as folder:
        with ours.serve(folder, "--threads", plan.threads, tree=tree) as daemon:
            records = []
            for files in uploads:
                for file in files:
                    daemon.upload(file)
                records.append(daemon.train())
            resident = daemon.peak_resident_bytes() / 1e6
        cold, warm = records
        if not warm["warm"]:
            raise Failed(f"the run was not warm: {warm}")
        start = time.perf_counter()
        with ours.serve(folder, tree=tree) as daemon:
            daemon.call("GET", "/v1/recommend?user=0")
            restart = time.perf_counter() - start
            if tree not in scores:
                scores[tree] = rmse(daemon, split.test), ndcg(daemon, split)
    return Whole(cold["seconds"], warm["seconds"], restart, resident, *scores[tree])


def beside_release(plan: Plan, name: str) -> Iterator[Row]:
    split = data.load(name)
    late = np.random.default_rng(0).integers(0, 100, len(split.train.values)) == 0
    uploads = write_uploads(split.train.where(~late), name), write_uploads(split.train.where(late), f"{name}-late")
    new, old = both_trees(plan.repeat, functools.partial(measure, plan, split, uploads, {}))
    yield Row(f"On {data.TITLES[name]}, a cold run, beside the release's", new.cold, old.cold, "s", NOISE)
    yield Row("The same: a warm run after 1 % new ratings", new.warm, old.warm, "s", NOISE)
    yield Row("The same: peak resident memory", new.resident, old.resident, "MB", NOISE)
    yield Row("The same: a restart, to the first list", new.restart, old.restart, "s", NOISE)
    yield Row("The same: RMSE", new.rmse, old.rmse, "", 1.002, note=f"{new.rmse:.4f} and {old.rmse:.4f}")
    yield Row("The same: NDCG@10", new.ndcg, old.ndcg, "", at_least=1)


def dense(plan: Plan) -> Iterator[Row]:
    """Time, memory and scores of the default run on 10M ratings of 70,000 users."""
    return beside_release(plan, "dense")


def sparse(plan: Plan) -> Iterator[Row]:
    """The same on 10M ratings of 1.9M users."""
    return beside_release(plan, "sparse")


def default_run(split: data.Split, threads: int) -> Fit:
    with empty_folder() as folder, ours.serve(folder, "--threads", threads, "--feedback", "implicit") as daemon:
        daemon.upload(split.train_path)
        seconds = daemon.train()["seconds"]
        return Fit(ndcg(daemon, split), seconds)


def catalogues(plan: Plan) -> Iterator[Row]:
    """The default run on CiteULike and Gowalla, beside one fit of implicit's ALS at its best settings."""
    for name in data.SPARSE_CATALOGUES:
        split, tuned = data.load(name), search.recorded("implicit", name)
        theirs = functools.partial(PEERS["implicit"].fit, split, tuned.settings, tuned.epochs, plan.threads)
        we, they = in_turn(plan.repeat, functools.partial(default_run, split, plan.threads), theirs)
        what = f"{data.TITLES[name]}: a default run, beside one fit of implicit ALS at its best"
        yield Row(what, we.solver_seconds, they.solver_seconds, "s", at_most=1)
        yield Row("The same: NDCG@20", we.score, max(they.score, tuned.best), "", at_least=1)
