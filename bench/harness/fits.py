"""How long fits take, beside the peers'."""

import dataclasses
import functools
import itertools
import timeit
from collections.abc import Callable, Iterator

import numpy as np

from . import data, libmf, ours, search
from .fit import Fit
from .peers import PEERS
from .table import Row, in_turn
from .workspace import Failed, Plan, scratch

LAMBDAS = {"ml1m": (14, 10, 7), "10m": (24, 20, 28), "interest": (45, 48, 60)}


def quickest(
    fit: Callable[..., Fit], lambdas: tuple[int, ...], good: Callable[[float], bool]
) -> tuple[Callable[[], Fit], str]:
    """Find the fewest rounds that reach a score. Like the peers' settings, λ is chosen on the test file."""
    for rounds, strength in itertools.product(range(1, 9), lambdas):
        attempt = functools.partial(fit, "--lambda", strength, "--max-rounds", rounds)
        if good(attempt().score):
            return attempt, f"λ {strength}, {rounds} round{'s' * (rounds > 1)}"
    raise Failed("fancl did not reach the score in 8 rounds")


def to_rmse(split: data.Split, goal: float, threads: int) -> tuple[Callable[[], Fit], str]:
    fit = functools.partial(ours.evaluate, split, threads, "--ratings-only")
    return quickest(fit, LAMBDAS[split.name], lambda rmse: rmse <= goal)


def given(plan: Plan) -> Iterator[Row]:
    """ML-1M with λ given, beside LIBMF's usual best."""
    split = data.load("ml1m")
    attempt, how = to_rmse(split, 0.849, plan.threads)
    we, they = in_turn(2 * plan.repeat + 1, attempt, lambda: libmf.fit(split, {"k": 100, "l2": 0.05}, 8, plan.threads))
    what, note = "ML-1M to RMSE 0.849, beside `mf-train -k 100 -l2 0.05 -t 8`", f"{we.score:.4f} and {they.score:.4f}"
    yield Row(f"{what}: process", we.process_seconds, they.process_seconds, "s", 0.5, note=how)
    yield Row("The same: solver", we.solver_seconds, they.solver_seconds, "s", 1, note=f"RMSE {note}")


def untuned(plan: Plan) -> Iterator[Row]:
    """ML-1M with no settings, beside LIBMF's search."""
    split = data.load("ml1m")
    grid = itertools.product((8, 32, 100), (0.02, 0.05, 0.08, 0.12, 0.2))
    fits = [libmf.fit(split, {"k": k, "l2": l2}, 30, plan.threads) for k, l2 in grid]
    (we,) = in_turn(plan.repeat, lambda: ours.evaluate(split, plan.threads, "--ratings-only"))
    if we.score > 0.830:
        raise Failed(f"the RMSE is {we.score:.4f}")
    note = f"RMSE {we.score:.4f} and {min(fit.score for fit in fits):.4f}"
    total = sum(fit.process_seconds for fit in fits)
    yield Row("ML-1M, no settings, beside LIBMF's search of 15", we.process_seconds, total, "s", 0.2, note=note)


def peers(plan: Plan) -> Iterator[Row]:
    """Solver time to each peer's best RMSE."""
    for name, dataset, target in [
        ("libmf", "ml1m", 1),
        ("cmfrec", "ml1m", 0.33),
        ("cmfrec-features", "ml1m", None),
        ("surprise", "ml1m", None),
        ("libmf", "10m", 1),
        ("cmfrec", "10m", 0.33),
    ]:
        peer, tuned, split = PEERS[name], search.recorded(name, dataset), data.load(dataset)
        attempt, how = to_rmse(split, tuned.best, plan.threads)
        theirs = functools.partial(peer.fit, split, tuned.settings, tuned.epochs, plan.threads)
        we, they = in_turn(plan.repeat if target else 1, attempt, theirs)
        what = f"{data.TITLES[dataset]} to the best RMSE of {peer.title}, {tuned.best}"
        yield Row(what, we.solver_seconds, they.solver_seconds, "s", target, note=f"{how}: {we.score:.4f}")


def interest(plan: Plan) -> Iterator[Row]:
    """The interest model alone, to the best NDCG@10 of implicit's ALS."""
    split, tuned = data.load("ml1m"), search.recorded("implicit", "ml1m")
    liked = split.relevant.write(scratch() / "liked.tsv")
    fit = functools.partial(ours.evaluate, split, plan.threads, "--feedback", "implicit", test=liked)
    attempt, how = quickest(fit, LAMBDAS["interest"], lambda ndcg: ndcg >= tuned.best)
    we, they = in_turn(
        plan.repeat, attempt, lambda: PEERS["implicit"].fit(split, tuned.settings, tuned.epochs, plan.threads)
    )
    what = f"ML-1M to the best NDCG@10 of implicit ALS, {tuned.best}"
    yield Row(what, we.solver_seconds, they.solver_seconds, "s", 0.5, note=f"{how}: {we.score:.4f}")

    split, tuned = data.load("lastfm"), search.recorded("implicit", "lastfm")
    theirs = PEERS["implicit"].fit(split, tuned.settings, tuned.epochs, plan.threads).score
    score = ours.evaluate(split, plan.threads, "--feedback", "implicit").score
    row = Row("Last.fm: NDCG@10 with no settings, beside tuned implicit ALS", score, max(theirs, tuned.best), "")
    yield dataclasses.replace(row, at_least=1)


def arithmetic_limit() -> float:
    """GFLOP/s of OpenBLAS's float32 product on one core, which is about all that the core can do."""
    size = 1536
    square = np.ones((size, size), np.float32)
    return 2 * size**3 / min(timeit.repeat(lambda: square @ square, number=1, repeat=9)) / 1e9


def kernels(plan: Plan) -> Iterator[Row]:
    """SIMD beside pure Go, and the kernels beside what the core and the memory give."""
    split, flags = data.load("ml1m"), ("--ratings-only", "--lambda", 14, "--max-rounds", 6)
    fit = functools.partial(ours.evaluate, split, plan.threads, *flags)
    simd, plain = in_turn(plan.repeat, fit, functools.partial(fit, tags="purego"))
    yield Row("ML-1M, six rounds: SIMD beside pure Go", simd.solver_seconds, plain.solver_seconds, "s")
    results = ours.go_benchmark("./model/internal/kernel", ".", "300ms")
    kernel_sets = [name.removeprefix("MulAdd/") for name in results if name.startswith("MulAdd/")]
    best = kernel_sets[-1]  # they are listed from the plainest to the widest
    dense = results[f"MulAdd/{best}"]["GFLOP/s"]
    yield Row("Dense product, beside pure Go", dense, results["MulAdd/pure_Go"]["GFLOP/s"], "GFLOP/s", note="one core")
    yield Row("The same, beside OpenBLAS on large squares", dense, arithmetic_limit(), "GFLOP/s", note="one core")
    for rows, where in (64, "the first cache"), (6000, "1.5 MB"), (2_000_000, "512 MB"):
        for kernel in "Gather", "ResidualGather":
            picked, stream = results[f"Rows/{kernel}/rows={rows}/{best}"], results[f"Stream/rows={rows}"]["GB/s"]
            what = f"{kernel} of random rows from {where}, beside reading it in order"
            yield Row(what, picked["GB/s"], stream, "GB/s", note=f"{picked['GFLOP/s']:.0f} GFLOP/s")
