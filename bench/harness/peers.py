"""The peers: how each is fitted, and the grid of settings that is searched for it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cmfrec
import numpy as np
import pandas as pd
import surprise
from implicit.cpu.als import AlternatingLeastSquares

from . import cluster, libmf
from .data import LIKED_STARS, Split
from .fit import Fit, Settings


@dataclass(frozen=True)
class Peer:
    """A recommender that fancl is compared with."""

    title: str
    metric: str
    fit: Callable[[Split, Settings, int, int], Fit]  # takes epochs and threads
    grid: dict[str, list[float | str]]
    starts: dict[str, list[Settings]]  # where the search sets out, for each data set
    most_epochs: int
    curve: Callable[[Split, Settings, int, int], dict[int, float]] | None = None  # scores by epoch, from one fit

    def loss(self, score: float) -> float:
        """Return the score as a loss, of which less is better."""
        return score if self.metric == "RMSE" else -score


def fit_cmfrec(split: Split, settings: Settings, epochs: int, threads: int) -> Fit:
    """ALS by conjugate gradient in float32, with biases, and no work that prediction does not need."""
    model = cmfrec.CMF(
        k=settings["k"],
        lambda_=settings["lambda"],
        scale_lam=settings["scale_lam"] == "yes",
        add_implicit_features="w_implicit" in settings,
        w_implicit=settings.get("w_implicit", 0.5),
        niter=epochs,
        use_cg=True,
        use_float=True,
        finalize_chol=False,
        precompute_for_predictions=False,
        nthreads=threads,
    )
    ratings = split.train.matrix(split.shape).tocoo()
    start = time.perf_counter()
    model.fit(ratings)
    seconds = time.perf_counter() - start
    return Fit(split.rmse(model.predict(split.test.users, split.test.items)), seconds)


def fit_surprise(split: Split, settings: Settings, epochs: int, _threads: int) -> Fit:
    """Surprise's SVD, which has one thread."""
    table = pd.DataFrame({"user": split.train.users, "item": split.train.items, "value": split.train.values})
    ratings = surprise.Dataset.load_from_df(table, surprise.Reader()).build_full_trainset()
    model = surprise.SVD(n_epochs=epochs, random_state=0, **settings)
    start = time.perf_counter()
    model.fit(ratings)
    seconds = time.perf_counter() - start
    pairs = zip(split.test.users.tolist(), split.test.items.tolist(), strict=True)
    return Fit(split.rmse(np.array([model.predict(user, item).est for user, item in pairs], np.float32)), seconds)


def prepare_implicit(split: Split, settings: Settings, epochs: int, threads: int) -> tuple[Any, Any]:
    """Return implicit's ALS and its matrix of confidences, 1 + alpha * weight."""
    confidence = split.train.matrix(split.shape)
    values = confidence.data
    weight = {"binary": np.ones_like(values), "log": np.log1p(values), "raw": values}[str(settings["weights"])]
    confidence.data = 1 + np.float32(float(settings["alpha"]) / weight.mean()) * weight
    if settings.get("pairs") == "liked":
        confidence.data[values < LIKED_STARS] = 0
        confidence.eliminate_zeros()
    factors, ridge = settings["factors"], settings["regularization"]
    return AlternatingLeastSquares(factors, ridge, iterations=epochs, num_threads=threads, random_state=0), confidence


def fit_implicit(split: Split, settings: Settings, epochs: int, threads: int) -> Fit:
    model, confidence = prepare_implicit(split, settings, epochs, threads)
    start = time.perf_counter()
    model.fit(confidence, show_progress=False)
    seconds = time.perf_counter() - start
    return Fit(split.ndcg(model.user_factors, model.item_factors), seconds)


def curve_of_implicit(split: Split, settings: Settings, epochs: int, threads: int) -> dict[int, float]:
    model, confidence = prepare_implicit(split, settings, epochs, threads)
    scores = {}

    def score(epoch: int, *_: object) -> None:
        if epoch + 1 in (epochs // 3, epochs):
            scores[epoch + 1] = split.ndcg(model.user_factors, model.item_factors)

    model.fit(confidence, show_progress=False, callback=score)
    return scores


PEERS = {
    "libmf": Peer(
        title="LIBMF",
        metric="RMSE",
        fit=libmf.fit,
        curve=libmf.curve,
        most_epochs=40,
        grid={"k": [8, 32, 64, 100], "l2": [0.02, 0.035, 0.05, 0.065, 0.08, 0.12], "r": [0.05, 0.1, 0.2]},
        starts={name: [{"k": 100, "l2": 0.05, "r": 0.1}] for name in ("ml1m", "10m")},
    ),
    "cmfrec": Peer(
        title="cmfrec ALS-CG",
        metric="RMSE",
        fit=fit_cmfrec,
        most_epochs=12,
        grid={"k": [16, 32, 64, 100], "lambda": [0.035, 0.05, 0.065, 0.08, 0.12, 7, 10, 14, 20, 28, 40]},
        starts={
            name: [{"k": 64, "lambda": 0.065, "scale_lam": "yes"}, {"k": 64, "lambda": 20, "scale_lam": "no"}]
            for name in ("ml1m", "10m")
        },
    ),
    "cmfrec-features": Peer(
        title="cmfrec ALS-CG with implicit features",
        metric="RMSE",
        fit=fit_cmfrec,
        most_epochs=12,
        grid={"k": [16, 32, 64, 100], "lambda": [7, 10, 14, 20, 28, 40], "w_implicit": [0.25, 0.5, 1, 2, 4]},
        starts={"ml1m": [{"k": 64, "lambda": 20, "w_implicit": 1, "scale_lam": "no"}]},
    ),
    "mllib": Peer(
        title="Spark MLlib ALS",
        metric="RMSE",
        fit=cluster.fit_mllib,
        most_epochs=20,
        grid={"rank": [8, 12, 16, 24, 32], "regParam": [0.035, 0.05, 0.065, 0.08, 0.12], "centred": ["no", "yes"]},
        starts={"10m": [{"rank": 16, "regParam": 0.05, "centred": "yes"}]},
    ),
    "surprise": Peer(
        title="Surprise SVD",
        metric="RMSE",
        fit=fit_surprise,
        most_epochs=40,
        grid={"reg_all": [0.02, 0.035, 0.05, 0.08], "init_std_dev": [0.005, 0.02, 0.1]},
        starts={"ml1m": [{"n_factors": 100, "lr_all": 0.007, "reg_all": 0.035, "init_std_dev": 0.02}]},
    ),
    "implicit": Peer(
        title="implicit ALS",
        metric="NDCG",
        fit=fit_implicit,
        curve=curve_of_implicit,
        most_epochs=15,
        grid={
            "factors": [16, 32, 64, 128, 256, 512],
            "regularization": [1, 3, 10, 20, 30, 50, 100, 200, 400, 800],
            "alpha": [0, 0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256],
        },
        starts={
            "ml1m": [
                {"factors": 64, "regularization": 30, "alpha": 1, "weights": "raw", "pairs": "all"},
                {"factors": 64, "regularization": 30, "alpha": 1, "weights": "binary", "pairs": "liked"},
            ],
            "citeulike": [{"factors": 512, "regularization": 20, "alpha": 128, "weights": "binary"}],
            "gowalla": [{"factors": 512, "regularization": 100, "alpha": 64, "weights": "binary"}],
            "lastfm": [
                {"factors": 64, "regularization": 50, "alpha": 8, "weights": weights}
                for weights in ("binary", "log", "raw")
            ],
        },
    ),
}
