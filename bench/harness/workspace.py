"""Where the benchmarks keep their files, and how they build and run programs."""

import atexit
import functools
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

BENCH = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("FANCL_BENCH_CACHE", Path.home() / ".cache/fancl-bench"))


class Unavailable(Exception):
    """A row needs a program or a data set that is not here."""


class Failed(Exception):
    """A measurement went wrong, so it has no figure."""


@dataclass(frozen=True)
class Plan:
    """What the command line asked for."""

    repeat: int
    threads: int


def say(message: str) -> None:
    """Report progress on standard error."""
    print(time.strftime("%H:%M:%S"), message, file=sys.stderr, flush=True)


def run(*command: object) -> str:
    """Run a command in the project's root and return what it printed."""
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=BENCH.parent, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise Failed(f"{' '.join(words)} exited with {done.returncode}: {(done.stderr or done.stdout).strip()[-600:]}")
    return done.stdout


@functools.cache
def scratch() -> Path:
    """Return a folder for this process alone, on the cache's disk: /tmp may be memory, where fsync is free."""
    folder = tempfile.TemporaryDirectory(prefix="run-", dir=CACHE)
    atexit.register(folder.cleanup)
    return Path(folder.name)


@functools.cache
def build(package: str, tags: str = "") -> Path:
    """Build a Go command of this checkout."""
    binary = scratch() / (Path(package).name + tags)
    run("env", "CGO_ENABLED=0", "go", "build", "-tags", tags, "-o", binary, f"./{package}")
    return binary
