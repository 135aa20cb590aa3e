"""Runs and times an unmodified `mf-train`."""

import contextlib
import ctypes
import os
import select
import shutil
import struct
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .data import Split
from .fit import Fit, Settings
from .workspace import Failed, Unavailable, run, scratch

IN_CLOSE_NOWRITE, IN_OPEN = 0x10, 0x20
INOTIFY_EVENT = struct.Struct("iIII")


def command(settings: Settings, epochs: int, threads: int) -> list[str]:
    if not shutil.which("mf-train"):
        raise Unavailable("put LIBMF's mf-train, built with AVX and OpenMP, on PATH")
    flags = {**settings, "t": epochs, "s": threads}
    return ["mf-train", *(word for name, value in flags.items() for word in (f"-{name}", str(value)))]


def curve(split: Split, settings: Settings, epochs: int, threads: int) -> dict[int, float]:
    """Return the test RMSE after each epoch, as mf-train reports it."""
    lines = run(*command(settings, epochs, threads), "-p", split.test_path, split.train_path, os.devnull)
    return {int(fields[0]) + 1: float(fields[2]) for fields in map(str.split, lines.splitlines()[1:])}


def fit(split: Split, settings: Settings, epochs: int, threads: int) -> Fit:
    """Time the process, and the solver: from its last close of the ratings to its opening of the model."""
    model, ratings = scratch() / "libmf.model", scratch() / "libmf.tsv"
    shutil.copyfile(split.train_path, ratings)  # a private copy, so that no other reader trips the watch
    model.touch()
    times: dict[int, float] = {}
    with watch({ratings: IN_CLOSE_NOWRITE, model: IN_OPEN}) as events:
        start = time.perf_counter()
        with subprocess.Popen([*command(settings, epochs, threads), "--quiet", ratings, model]) as process:
            while IN_OPEN not in times:
                exited = process.poll() is not None
                if select.select([events], [], [], 0.5)[0]:
                    now = time.perf_counter()
                    times.update((mask, now) for _, mask, _, _ in INOTIFY_EVENT.iter_unpack(os.read(events, 4096)))
                elif exited:
                    break
        seconds = time.perf_counter() - start
    if process.returncode != 0 or len(times) != 2:
        raise Failed(f"mf-train exited with {process.returncode} and no model")
    return Fit(score(split, model), times[IN_OPEN] - times[IN_CLOSE_NOWRITE], seconds)


@contextlib.contextmanager
def watch(masks: dict[Path, int]) -> Iterator[int]:
    """Give an inotify descriptor that reports the given events on the given files."""
    libc = ctypes.CDLL(None, use_errno=True)
    events = libc.inotify_init1(os.O_CLOEXEC)
    if events < 0 or any(libc.inotify_add_watch(events, bytes(path), mask) < 0 for path, mask in masks.items()):
        raise Failed(f"inotify: {os.strerror(ctypes.get_errno())}")
    try:
        yield events
    finally:
        os.close(events)


def score(split: Split, model: Path) -> float:
    """Score a model file: five header lines, then a row for each user and item, flagged F if it had no ratings."""
    with model.open() as lines:
        header = dict(next(lines).split() for _ in range(5))
    table = pd.read_csv(model, sep=" ", header=None, skiprows=5)
    factors = table.iloc[:, 2 : 2 + int(header["k"])].to_numpy(np.float32, copy=True)
    factors[table[1] == "F"] = np.nan
    users, items = int(header["m"]), int(header["n"])
    p, q = (np.full((count, factors.shape[1]), np.nan, np.float32) for count in split.shape)
    p[:users], q[:items] = factors[:users], factors[users : users + items]
    blocks = zip(np.array_split(split.test.users, 256), np.array_split(split.test.items, 256), strict=True)
    predicted = np.concatenate([np.einsum("ij,ij->i", p[u], q[i]) for u, i in blocks])
    return split.rmse(np.nan_to_num(predicted, nan=float(header["b"])))
