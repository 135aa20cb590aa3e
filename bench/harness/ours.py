"""Runs the fancl binary: `eval`, and a daemon on loopback."""

import contextlib
import http.client
import json
import re
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .data import Split
from .fit import Fit
from .workspace import ROOT, Failed, build, run

PATIENCE_SECONDS = 3600


def evaluate(
    split: Split, threads: int, *flags: object, tags: str = "", test: Path | None = None, tree: Path = ROOT
) -> Fit:
    """Score by RMSE, or with implicit feedback by NDCG@10."""
    binary = build("cmd/fancl", tags, tree)
    files = "--train", split.train_path, "--test", test or split.test_path
    start = time.perf_counter()
    result = json.loads(run(binary, "eval", "--json", *files, "--threads", threads, *flags))
    return Fit(result["rmse"] or result["ndcg10"], result["fit_seconds"], time.perf_counter() - start)


def go_benchmark(
    package: str, pattern: str, benchtime: str, *env: str, tree: Path = ROOT
) -> dict[str, dict[str, float]]:
    """Return each benchmark's figures by their units."""
    command = "go", "test", package, "-run", "^$", "-bench", pattern, "-benchtime", benchtime, "-timeout", "1h"
    output = run("env", *env, *command, folder=tree)
    lines = re.findall(r"^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+(.*)", output, re.MULTILINE)
    return {name: {unit: float(n) for n, unit in re.findall(r"(\S+) (\S+)", rest)} for name, rest in lines}


class Daemon:
    """A running `fancl serve`."""

    def __init__(self, port: int, process: "subprocess.Popen[bytes]") -> None:
        self.port = port
        self.process = process
        self.url = f"http://127.0.0.1:{port}"

    def text(self, method: str, path: str, body: bytes | None = None) -> bytes:
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE_SECONDS)) as connection:
            connection.request(method, path, body)
            response = connection.getresponse()
            if response.status >= 300:
                raise Failed(f"{method} {path}: {response.status} {response.read()[:300]!r}")
            return response.read()

    def call(self, method: str, path: str, body: bytes | None = None) -> dict[str, Any]:
        return dict(json.loads(self.text(method, path, body)))

    def upload(self, file: Path) -> float:
        """Post a file of ratings, and return the seconds until queries see them."""
        body = file.read_bytes()
        start = time.perf_counter()
        report = self.call("POST", "/v1/ratings", body)
        seconds = time.perf_counter() - start
        if report["rejected"]:
            raise Failed(f"rows were rejected: {report}")
        return seconds

    def peak_resident_bytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.findall(r"VmHWM:\s+(\d+)", status)[0])

    def train(self, cold: bool = False) -> dict[str, Any]:
        record = self.call("POST", f"/v1/train?wait=true&cold={cold}")
        if not record["published"]:
            raise Failed(f"no model was published: {record}")
        return record

    def wait(self, holds: Callable[[dict[str, Any]], object], pause: float = 0.005) -> dict[str, Any]:
        """Return the first status for which the condition holds."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline and self.process.poll() is None:
            with contextlib.suppress(OSError, Failed):
                status = self.call("GET", "/v1/status")
                if holds(status):
                    return status
            time.sleep(pause)
        raise Failed("the daemon ended, or never got there")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def serve(data: Path, *flags: object, tree: Path = ROOT, port: int | None = None) -> Iterator[Daemon]:
    """Give a daemon as soon as it has loaded its store."""
    port = port or free_port()
    binary = build("cmd/fancl", "", tree)
    command = [binary, "serve", "--data", data, "--listen", f"127.0.0.1:{port}", "--schedule", "off"]
    with subprocess.Popen([str(word) for word in (*command, "--log-level", "error", *flags)]) as process:
        try:
            daemon = Daemon(port, process)
            daemon.wait(lambda _: True, pause=0.02)
            yield daemon
        finally:
            process.terminate()
