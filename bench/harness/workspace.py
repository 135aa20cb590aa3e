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
ROOT = BENCH.parent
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


def run(*command: object, folder: Path = ROOT) -> str:
    """Run a command, by default in the project's root, and return what it printed."""
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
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
def build(package: str, tags: str = "", tree: Path = ROOT) -> Path:
    """Build a Go command, by default of this checkout."""
    binary = Path(tempfile.mkdtemp(dir=scratch()), Path(package).name)
    flags = "-buildvcs=false", "-tags", tags, "-o", binary
    run("env", "CGO_ENABLED=0", "go", "build", *flags, f"./{package}", folder=tree)
    return binary


@functools.cache
def released_tree() -> Path:
    """Return the source of the latest release, which is taken from git history on first use."""
    commit = (ROOT / "e2e/compat/releases.txt").read_text().split()[-1]
    tree = CACHE / "releases" / commit
    if not tree.exists():
        archive, draft = scratch() / "release.tar", scratch() / "release"
        run("git", "archive", "--output", archive, commit)
        draft.mkdir()
        run("tar", "-xf", archive, "-C", draft)
        tree.parent.mkdir(exist_ok=True)
        draft.rename(tree)
    return tree
