"""A real news site's clicks beside the latest release: a cold run, and a reader's first list after a click."""

import functools
import http.client
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from . import data, ours, serving
from .release import both_trees, empty_folder
from .table import Row
from .workspace import Plan

LIVE_CLICKS = 30_000
CLICKS_AT_ONCE = 500
MOST_COST = 1.2


class Cost(NamedTuple):
    """Seconds, the peak of resident megabytes, microseconds of the daemon's CPU for a list, and requests a second."""

    cold: float
    resident: float
    first_list: float
    lists: float
    health: float


def cpu_seconds(daemon: ours.Daemon) -> float:
    threads = Path(f"/proc/{daemon.process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def first_list_seconds(daemon: ours.Daemon, live: pd.DataFrame) -> float:
    """Send the clicks a few at a time, and after each batch ask once for the list of each of its readers."""
    connection = http.client.HTTPConnection("127.0.0.1", daemon.port)
    seconds, lists = 0.0, 0
    for first in range(0, len(live), CLICKS_AT_ONCE):
        batch = live.iloc[first : first + CLICKS_AT_ONCE]
        daemon.upload(data.write_events(batch, "news-batch"))
        before = cpu_seconds(daemon)
        for user in batch.user.unique():
            connection.request("GET", f"/v1/recommend?user={user}")
            connection.getresponse().read()
            lists += 1
        seconds += cpu_seconds(daemon) - before
    connection.close()
    return seconds / lists


def measure(plan: Plan, history: Path, readers: int, live: pd.DataFrame, tree: Path) -> Cost:
    flags = "--threads", plan.threads, "--feedback", "implicit"
    with empty_folder() as folder, ours.serve(folder, *flags, tree=tree) as daemon:
        daemon.upload(history)
        cold = daemon.train()["seconds"]
        resident = daemon.peak_resident_bytes() / 1e6
        first_list = 1e6 * first_list_seconds(daemon, live)
        lists = serving.requests_a_second(daemon, serving.USUAL, readers)
        health = serving.requests_a_second(daemon, serving.HEALTH)
        return Cost(cold, resident, first_list, lists, health)


def news(plan: Plan) -> Iterator[Row]:
    """A cold run on Globo's clicks, the first list after a click, and the lists of random readers."""
    serving.require_wrk()
    columns = ["user", "item", "rating", "timestamp"]
    clicks = pd.read_csv(data.find_real("globo/clicks.tsv.gz"), sep="\t", names=columns)
    clicks = clicks.sort_values("timestamp", kind="stable")
    clicks["user"] = pd.factorize(clicks.user)[0] + 1  # wrk asks for readers by number
    history = data.write_events(clicks.iloc[:-LIVE_CLICKS], "news")
    readers = int(clicks.user.max())
    new, old = both_trees(plan.repeat, functools.partial(measure, plan, history, readers, clicks.iloc[-LIVE_CLICKS:]))
    yield Row("Globo: a cold run, beside the release's", new.cold, old.cold, "s", at_most=MOST_COST)
    yield Row("The same: peak resident memory", new.resident, old.resident, "MB", at_most=MOST_COST)
    yield Row("The same: CPU of a first list after a click", new.first_list, old.first_list, "µs", at_most=MOST_COST)
    note = f"the release has {old.lists / old.health:.3g}"
    what = "The same: top-10 of random readers, beside /healthz"
    yield Row(what, new.lists, new.health, "/s", at_least=1 / 3, note=note)
