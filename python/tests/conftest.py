"""Runs the real daemon, whose binary scripts/test-python names in FANCL_TEST_BINARY."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
import pytest

import fancl


@pytest.fixture
def key() -> str:
    return "a-test-key"


def listening_url(daemon: subprocess.Popen[bytes], log: Path) -> str:
    while "store loaded" not in log.read_text():
        assert daemon.poll() is None, log.read_text()
        time.sleep(0.01)
    return json.loads(log.read_text().splitlines()[0])["url"]


@pytest.fixture
def serve(tmp_path: Path, key: str) -> Iterator[Callable[..., str]]:
    """Gives a function that starts a daemon with more flags, and returns its URL."""
    daemons = []

    def start(*flags: str) -> str:
        log = tmp_path / f"{len(daemons)}.log"
        command = [os.environ["FANCL_TEST_BINARY"], "serve", "--data", str(log.with_suffix(".data"))]
        command += ["--listen", "127.0.0.1:0", "--schedule", "off", "--api-key", key, *flags]
        with log.open("w") as stderr:
            daemons.append(subprocess.Popen(command, stderr=stderr))
        return listening_url(daemons[-1], log)

    yield start
    for daemon in daemons:
        daemon.terminate()
    assert [daemon.wait() for daemon in daemons] == [0] * len(daemons)


@pytest.fixture
def url(serve: Callable[..., str]) -> str:
    return serve()


@pytest.fixture
def client(url: str, key: str) -> fancl.Client:
    return fancl.Client(url, key)


@pytest.fixture
def ratings() -> pd.DataFrame:
    """40 users, who like the items of their own parity and leave a third of all 30 unrated."""
    pairs = [(user, item) for user in range(40) for item in range(30) if (user // 2 + item // 2) % 3]
    rows = [(user, item, 5.0 if user % 2 == item % 2 else 1.0) for user, item in pairs]
    return pd.DataFrame(rows, columns=["userId", "movieId", "rating"])


@pytest.fixture
def trained(client: fancl.Client, ratings: pd.DataFrame) -> fancl.Client:
    client.rate_many(ratings)
    client.describe_items({"item": n, "title": f"Film {n}", "categories": [f"c{n % 5}"]} for n in range(30))
    assert client.train()["published"]
    return client
