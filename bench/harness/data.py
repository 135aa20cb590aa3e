"""The data sets, their 80/20 splits, and the two scores."""

import functools
import gzip
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from .workspace import CACHE, Unavailable, build, run, say, scratch

Floats = NDArray[np.float32]
Numbers = NDArray[np.int32]

REAL = {"ml1m": "ml-1m/ratings.tsv.gz", "lastfm": "lastfm/user_artists.dat"}
GENERATED = {"10m": (70_000, 10_700, 10_000_000), "100m": (480_000, 17_800, 100_000_000)}
TITLES = {"ml1m": "ML-1M", "lastfm": "Last.fm", "10m": "generated 10M", "100m": "generated 100M"}
# The training files of these two have 10M ratings.
GENERATED |= {"dense": (70_000, 10_700, 12_500_000), "sparse": (2_000_000, 300_000, 12_500_000)}
TITLES |= {"dense": "dense generated data", "sparse": "sparse generated data"}
LIKED_STARS = 4
ML1M_USERS = 6040


@dataclass(frozen=True)
class Ratings:
    """Three columns of a file."""

    users: Numbers
    items: Numbers
    values: Floats

    @staticmethod
    def read(path: Path) -> "Ratings":
        table = pd.read_csv(path, sep="\t", header=None, dtype={0: np.int32, 1: np.int32, 2: np.float32})
        return Ratings(*(table[column].to_numpy(copy=True) for column in range(3)))

    def write(self, path: Path) -> Path:
        table = pd.DataFrame({"user": self.users, "item": self.items, "value": self.values.astype(np.int64)})
        table.to_csv(path, sep="\t", header=False, index=False)
        return path

    def where(self, keep: NDArray[np.bool_]) -> "Ratings":
        return Ratings(self.users[keep], self.items[keep], self.values[keep])

    def matrix(self, shape: tuple[int, int]) -> sparse.csr_matrix:
        return sparse.csr_matrix((self.values, (self.users, self.items)), shape=shape)


class Split:
    """A training file and a test file, whose ids are small numbers."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name = name
        self.train_path, self.test_path = folder / "train.tsv", folder / "test.tsv"

    @functools.cached_property
    def train(self) -> Ratings:
        return Ratings.read(self.train_path)

    @functools.cached_property
    def test(self) -> Ratings:
        return Ratings.read(self.test_path)

    @functools.cached_property
    def relevant(self) -> Ratings:
        """The test pairs that a list should hold: liked movies, or any artist played."""
        return self.test if self.name == "lastfm" else self.test.where(self.test.values >= LIKED_STARS)

    @functools.cached_property
    def shape(self) -> tuple[int, int]:
        both = self.train, self.test
        return max(int(r.users.max()) for r in both) + 1, max(int(r.items.max()) for r in both) + 1

    def rmse(self, predicted: Floats) -> float:
        """Score predictions of the test pairs, after clipping them to the scale as fancl does."""
        clipped = np.clip(predicted, self.train.values.min(), self.train.values.max())
        return float(np.sqrt(np.mean(np.square(clipped - self.test.values), dtype=np.float64)))

    def ndcg(self, user_factors: Floats, item_factors: Floats) -> float:
        """Mean NDCG@10 over all unrated items, for users with training ratings and a relevant test item."""
        rated, relevant = self.train.matrix(self.shape), self.relevant.matrix(self.shape)
        users = np.flatnonzero((rated.getnnz(axis=1) > 0) & (relevant.getnnz(axis=1) > 0))
        unknown_items = rated.getnnz(axis=0) == 0
        gain = 1 / np.log2(np.arange(2, 12))
        total = 0.0
        for block in np.array_split(users, len(users) // 256 + 1):
            loss = -user_factors[block] @ item_factors.T
            loss[:, unknown_items] = np.inf
            loss[rated[block].nonzero()] = np.inf
            top = np.argpartition(loss, 9, axis=1)[:, :10]
            top = np.take_along_axis(top, np.argsort(np.take_along_axis(loss, top, 1), axis=1), 1)
            hits = np.take_along_axis(relevant[block].toarray(), top, 1) != 0
            ideal = np.cumsum(gain)[np.minimum(relevant[block].getnnz(axis=1), 10) - 1]
            total += float(np.sum(hits @ gain / ideal))
        return total / len(users)


@functools.cache
def load(name: str) -> Split:
    """Return a data set's split, which is made on first use and then cached."""
    folder = CACHE / "data" / name
    if not folder.exists():
        say(f"preparing {TITLES[name]} in {folder}")
        draft = scratch() / name
        if name in REAL:
            split_by_hash(find_real(REAL[name]), draft)
        else:
            users, items, ratings = GENERATED[name]
            run(build("bench/generate"), "-out", draft, "-users", users, "-items", items, "-ratings", ratings)
        folder.parent.mkdir(exist_ok=True)
        draft.rename(folder)
    return Split(name, folder)


@functools.cache
def timed_ml1m() -> pd.DataFrame:
    """Return all of ML-1M with its times, in their order. Users are numbered from 1 to ML1M_USERS."""
    columns = ["user", "item", "rating", "timestamp"]
    table = pd.read_csv(find_real("ml-1m/timed.tsv.gz"), sep="\t", names=columns)
    return table.sort_values("timestamp", kind="stable")


def write_events(events: pd.DataFrame, name: str) -> Path:
    """Write a file for the daemon in the scratch folder."""
    path = scratch() / f"{name}.csv"
    events.to_csv(path, index=False)
    return path


def find_real(file: str) -> Path:
    path = Path(os.environ.get("FANCL_DATASETS", ""), file)
    if not path.exists():
        raise Unavailable(f"set FANCL_DATASETS to a folder that holds {file}")
    return path


def split_by_hash(source: Path, folder: Path) -> None:
    """Send a fifth of the pairs to the test file, by the hash that the accuracy tests use."""
    text = gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes()
    train: list[bytes] = []
    test: list[bytes] = []
    for line in text.splitlines():
        user, item, value = line.split()[:3]
        if user.isdigit():
            bucket = int.from_bytes(hashlib.sha256(b"0|%s|%s" % (user, item)).digest()[:4]) % 20
            (test if bucket >= 16 else train).append(b"%s\t%s\t%s\n" % (user, item, value))
    folder.mkdir()
    (folder / "train.tsv").write_bytes(b"".join(train))
    (folder / "test.tsv").write_bytes(b"".join(test))
