"""Two shards beside one daemon, on generated ratings from a broker."""

import contextlib
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from . import data, ours
from .scale import feeding
from .table import Row
from .workspace import Failed, Plan, scratch

USERS, _, RATINGS = data.GENERATED["10m"]
BATCH_USERS = 500
MEGABYTE = 1e6


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(dir=scratch()))


def wait_for_ratings(daemons: list[ours.Daemon]) -> None:
    stored = sum(daemon.wait(lambda status: status["kafka"]["caught_up"], pause=0.2)["ratings"] for daemon in daemons)
    if stored != RATINGS:
        raise Failed(f"{len(daemons)} daemons hold {stored} ratings of {RATINGS}")


def ask_for_lists(daemons: list[ours.Daemon]) -> None:
    """Ask for every user's list once, of each daemon in turn."""
    for turn, first in enumerate(range(0, USERS, BATCH_USERS)):
        body = json.dumps({"users": list(range(first, first + BATCH_USERS))}).encode()
        lists = daemons[turn % len(daemons)].call("POST", "/v1/recommend/batch", body)["results"]
        if any(entry["source"] == "shard_down" for entry in lists):
            raise Failed("a shard was down")


def train(broker: str) -> tuple[bytes, int]:
    """Return a model's file, and the peak memory of the daemon that fitted it."""
    with ours.serve(new_folder(), "--brokers", broker) as daemon:
        wait_for_ratings([daemon])
        daemon.train()
        peak = daemon.peak_resident_bytes()
        return daemon.text("GET", "/v1/export/model"), peak


def serving_peak(broker: str, model: bytes, count: int) -> int:
    """Return the highest peak memory among so many daemons that read the topic, take the model and serve it."""
    ports = [ours.free_port() for _ in range(count)]
    urls = ",".join(f"127.0.0.1:{port}" for port in ports)
    with contextlib.ExitStack() as stack:
        daemons = []
        for number, port in enumerate(ports):
            flags = ["--brokers", broker, "--models-topic", f"models-{count}"]
            if count > 1:
                flags += ["--shards", urls, "--shard", str(number)]
            daemons.append(stack.enter_context(ours.serve(new_folder(), *flags, port=port)))
        wait_for_ratings(daemons)
        daemons[0].call("POST", "/v1/models", model)
        for daemon in daemons:
            daemon.wait(lambda status: status["model"], pause=0.2)
        ask_for_lists(daemons)
        return max(daemon.peak_resident_bytes() for daemon in daemons)


def shards(_: Plan) -> Iterator[Row]:
    """The peak resident memory of each of two shards at 10M, beside one daemon's."""
    with feeding("10m", RATINGS) as (_folder, ask):
        broker = ask()[0]
        model, training = train(broker)
        whole, shard = (serving_peak(broker, model, count) / MEGABYTE for count in (1, 2))
    what = "Generated 10M: peak memory of the larger of two shards, beside one daemon"
    yield Row(what, shard, whole, "MB", 0.65, note="both read the topic, take a model and list for every user")
    yield Row("The same, beside a daemon that trains", shard, training / MEGABYTE, "MB", 0.65)
