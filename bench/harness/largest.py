"""One daemon with 300M generated ratings, from their import to serving."""

import shutil
import time
from collections.abc import Iterator

from . import ours, serving
from .table import Row
from .workspace import Plan, build, run, say, scratch

USERS, ITEMS, RATINGS = 1_200_000, 30_000, 300_000_000


def largest(plan: Plan) -> Iterator[Row]:
    """Import, train, serve and restart with 300M ratings, once. It needs 12 GB of memory and 15 GB of disk."""
    serving.require_wrk()
    files, store = scratch() / "largest", scratch() / "largest-store"
    say("generating 300M ratings")
    run(build("bench/generate"), "-out", files, "-users", USERS, "-items", ITEMS, "-ratings", RATINGS)
    with ours.serve(store, "--threads", plan.threads) as daemon:
        start = time.perf_counter()
        for file in files.iterdir():
            run(build("cmd/fancl"), "import", file, "--server", daemon.url)
        yield Row("Generated 300M: `fancl import` of text files", time.perf_counter() - start, None, "s")
        shutil.rmtree(files)
        cold = daemon.train()
        yield Row("The same: a cold run", cold["seconds"], None, "s", note=f"rank {cold['rank']}")
        scores, baseline = cold["held_out"], cold["baseline"]
        yield Row("The same: held-out RMSE, beside biases alone", scores["rmse"], baseline["rmse"], "")
        yield Row("The same: held-out NDCG@10, beside popularity", scores["ndcg10"], baseline["ndcg10"], "")
        yield Row("The same: a warm run", daemon.train()["seconds"], None, "s")
        lists, health = serving.rates(plan, daemon, serving.USUAL, serving.HEALTH, users=USERS - 1)
        yield Row("The same: top-10 of random users, beside /healthz", lists, health, "/s")
        yield Row("The same: peak resident memory a rating", daemon.peak_resident_bytes() / RATINGS, None, "B")
    yield Row("The same: disk a rating", sum(file.stat().st_size for file in store.iterdir()) / RATINGS, None, "B")
    start = time.perf_counter()
    with ours.serve(store) as daemon:
        daemon.call("GET", serving.USUAL % 0)
        yield Row("The same: a restart, to the first list", time.perf_counter() - start, None, "s")
    shutil.rmtree(store)
