"""The data sets, their 80/20 splits, and the two scores."""

import functools
import gzip
import hashlib
import math
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from .workspace import CACHE, Unavailable, build, run, say, scratch

Floats = NDArray[np.float32]
Numbers = NDArray[np.int32]

REAL = {"ml1m": "ml-1m/ratings.tsv.gz", "lastfm": "lastfm/user_artists.dat", "citeulike": "citeulike-a/saves.tsv.gz"}
GENERATED = {"10m": (70_000, 10_700, 10_000_000), "100m": (480_000, 17_800, 100_000_000)}
TITLES = {"ml1m": "ML-1M", "lastfm": "Last.fm", "10m": "generated 10M", "100m": "generated 100M"}
# The training files of these two have 10M ratings.
GENERATED |= {"dense": (70_000, 10_700, 12_500_000), "sparse": (2_000_000, 300_000, 12_500_000)}
TITLES |= {"dense": "dense generated data", "sparse": "sparse generated data"}
TITLES |= {"citeulike": "CiteULike", "gowalla": "Gowalla"}
WHOLE_RUNS = "dense", "sparse"
SPARSE_CATALOGUES = "citeulike", "gowalla"
LIKED_STARS = 4
SCORED_LISTS = 10_000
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
        """The test pairs that a list should hold: those that are liked, or all if there are no stars."""
        has_stars = self.name not in ("lastfm", *SPARSE_CATALOGUES)
        return self.test.where(self.test.values >= LIKED_STARS) if has_stars else self.test

    @property
    def list_length(self) -> int:
        """The length of a list, which is that of the published figures on this set."""
        return 20 if self.name in SPARSE_CATALOGUES else 10

    @functools.cached_property
    def scored_users(self) -> Numbers:
        """An even sample of the users who have a training rating and a relevant test item."""
        users = np.intersect1d(self.train.users, self.relevant.users)
        if self.name in WHOLE_RUNS:  # a sample of the sparse set has too few hits to tell two models apart
            return users
        return users[:: math.ceil(len(users) / SCORED_LISTS)]

    @functools.cached_property
    def shape(self) -> tuple[int, int]:
        both = self.train, self.test
        return max(int(r.users.max()) for r in both) + 1, max(int(r.items.max()) for r in both) + 1

    def rmse(self, predicted: Floats) -> float:
        """Score predictions of the test pairs, after clipping them to the scale as fancl does."""
        clipped = np.clip(predicted, self.train.values.min(), self.train.values.max())
        return float(np.sqrt(np.mean(np.square(clipped - self.test.values), dtype=np.float64)))

    def ndcg(self, user_factors: Floats, item_factors: Floats) -> float:
        """Score the lists that factors give, of all items that a user has not rated."""
        rated, length = self.train.matrix(self.shape), self.list_length
        unknown_items = rated.getnnz(axis=0) == 0
        lists: list[list[int]] = []
        for block in np.array_split(self.scored_users, len(self.scored_users) // 256 + 1):
            loss = -user_factors[block] @ item_factors.T
            loss[:, unknown_items] = np.inf
            loss[rated[block].nonzero()] = np.inf
            top = np.argpartition(loss, length - 1, axis=1)[:, :length]
            lists += np.take_along_axis(top, np.argsort(np.take_along_axis(loss, top, 1), axis=1), 1).tolist()
        return self.ndcg_of_lists(lists)

    def ndcg_of_lists(self, lists: list[list[int]]) -> float:
        """Return the mean NDCG of a list for each of scored_users."""
        relevant = self.relevant.matrix(self.shape)
        gain = 1 / np.log2(np.arange(self.list_length) + 2)
        scores = []
        for user, listed in zip(self.scored_users, lists, strict=True):
            wanted = relevant.indices[relevant.indptr[user] : relevant.indptr[user + 1]]
            scores.append(gain[: len(listed)] @ np.isin(listed, wanted) / gain[: len(wanted)].sum())
        return float(np.mean(scores))


@functools.cache
def load(name: str) -> Split:
    """Return a data set's split, which is made on first use and then cached."""
    folder = CACHE / "data" / name
    if not folder.exists():
        say(f"preparing {TITLES[name]} in {folder}")
        draft = scratch() / name
        if name in REAL:
            split_by_hash(find_real(REAL[name]), draft)
        elif name == "gowalla":  # it comes split
            shutil.copytree(find_real(name), draft, copy_function=shutil.copyfile)
            draft.chmod(0o755)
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
