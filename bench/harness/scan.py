"""The exact top-10 of a million items, beside implicit's on the same factors."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from implicit.cpu.als import AlternatingLeastSquares
from scipy import sparse

from . import ours
from .clicks import GROUPS, ITEMS, USERS, draw
from .data import Floats
from .table import Row
from .workspace import ROOT, Failed, Plan, scratch

CLICKS = 8_000_000
RANK = 50
QUERIES = 100


def trained_factors(threads: int) -> tuple[Floats, Floats]:
    """Fit implicit's ALS to generated clicks: every item has one, and the rest follow tastes and a power law."""
    random = np.random.default_rng(0)
    users, items = draw(random, CLICKS)
    items[:ITEMS] = np.arange(ITEMS) // GROUPS * GROUPS + items[:ITEMS] % GROUPS
    clicks = sparse.csr_matrix((np.full(CLICKS, 5, np.float32), (users, random.permutation(ITEMS)[items])))
    clicks.resize(USERS, ITEMS)
    model = AlternatingLeastSquares(RANK, 10, iterations=4, num_threads=threads, random_state=0)
    model.fit(clicks, show_progress=False)
    return model.user_factors[:QUERIES], model.item_factors


def random_factors() -> tuple[Floats, Floats]:
    random = np.random.default_rng(0)
    return random.standard_normal((QUERIES, RANK), np.float32), random.standard_normal((ITEMS, RANK), np.float32)


def our_rate(users: Floats, items: Floats, tree: Path = ROOT) -> float:
    """Return queries a second. The lists are left in the scratch folder."""
    users.tofile(scratch() / "users")
    items.tofile(scratch() / "items")
    results = ours.go_benchmark("./model", "Top$", "3x", f"FANCL_BENCH_FACTORS={scratch()}", tree=tree)
    return 1 / results["Top"]["s/query"]


def race(what: str, users: Floats, items: Floats, target: float | None) -> Row:
    model = AlternatingLeastSquares(RANK, num_threads=1)
    model.user_factors, model.item_factors = users, items
    start = time.perf_counter()
    scores = [model.recommend(user, None, N=10, filter_already_liked_items=False)[1] for user in range(QUERIES)]
    theirs = QUERIES / (time.perf_counter() - start)
    rate = our_rate(users, items)
    lists = np.fromfile(scratch() / "lists", np.uint32).reshape(QUERIES, 10)
    if not np.allclose(np.einsum("uk,unk->un", users, items[lists]), scores, rtol=1e-4):
        raise Failed("the lists differ")
    return Row(what, rate, theirs, "/s", at_least=target)


def scan(plan: Plan) -> Iterator[Row]:
    """Exact top-10 in a million items at rank 50, on one thread."""
    what = "Exact top-10 in 1M items at rank 50, one thread, beside implicit: factors fitted to generated clicks"
    yield race(what, *trained_factors(plan.threads), 5)
    yield race("The same on random factors, whose norms allow no early stop", *random_factors(), None)
