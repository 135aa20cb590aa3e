"""Finds each peer's best settings, and keeps them in peers.json."""

import itertools
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass

from . import data
from .fit import Settings
from .peers import PEERS, Peer
from .workspace import BENCH, say

RECORD = BENCH / "peers.json"

# A peer this near its best score has reached it. fancl gets no such allowance.
TOLERANCE = 0.0005


@dataclass(frozen=True)
class Tuned:
    """A peer's best score on a data set, and its quickest way there."""

    best: float
    settings: Settings
    epochs: int
    tried: int


def recorded(peer: str, dataset: str) -> Tuned:
    return Tuned(**json.loads(RECORD.read_text())[f"{peer} {dataset}"])


def search_and_record(name: str, dataset: str, threads: int) -> None:
    tuned = search(PEERS[name], data.load(dataset), threads)
    record = json.loads(RECORD.read_text()) | {f"{name} {dataset}": asdict(tuned)}
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(record.items()))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(name, dataset, tuned, flush=True)


def search(peer: Peer, split: data.Split, threads: int) -> Tuned:
    """Choose on the test file, which flatters the peer."""
    curves: dict[str, dict[int, float]] = {}

    def least_loss(settings: Settings) -> float:
        key, epochs = json.dumps(settings), peer.most_epochs
        if key not in curves:
            if peer.curve:
                scores = peer.curve(split, settings, epochs, threads)
            else:
                scores = {epochs: peer.fit(split, settings, epochs, threads).score}
            curves[key] = {epoch: peer.loss(score) for epoch, score in scores.items() if math.isfinite(score)}
            say(f"{peer.title} {key}: {abs(min(curves[key].values(), default=math.inf)):.4f}")
        return min(curves[key].values(), default=math.inf)

    best = min(local_search(start, peer.grid, least_loss) for start in peer.starts[split.name])
    finalists = []
    for key, curve in curves.items():
        if min(curve.values(), default=math.inf) <= best + TOLERANCE:
            settings = json.loads(key)
            epochs = fewest_epochs(peer, split, settings, curve, best + TOLERANCE, threads)
            seconds = peer.fit(split, settings, epochs, threads).solver_seconds
            say(f"{peer.title} {key}: {epochs} epochs take {seconds:.2f} s")
            finalists.append((seconds, Tuned(round(abs(best), 4), settings, epochs, len(curves))))
    return min(finalists, key=lambda finalist: finalist[0])[1]


def fewest_epochs(
    peer: Peer, split: data.Split, settings: Settings, curve: dict[int, float], goal: float, threads: int
) -> int:
    """Bisect the gap in the curve before the first epoch known to reach the goal."""
    enough = min(epoch for epoch, loss in curve.items() if loss <= goal)
    too_few = max((epoch for epoch in curve if epoch < enough), default=0)
    while enough - too_few > 1:
        middle = (too_few + enough + 1) // 2
        if peer.loss(peer.fit(split, settings, middle, threads).score) <= goal:
            enough = middle
        else:
            too_few = middle
    return enough


def local_search(start: Settings, grid: dict[str, list[float | str]], loss: Callable[[Settings], float]) -> float:
    """Move to a better neighbour until there is none, and return the loss there."""
    while better := next((near for near in neighbours(start, grid) if loss(near) < loss(start)), None):
        start = better
    return loss(start)


def neighbours(settings: Settings, grid: dict[str, list[float | str]]) -> Iterator[Settings]:
    """Step one setting, or two the same way: more rank or more weight wants more ridge."""
    for count, step in itertools.product((1, 2), (1, -1)):
        for names in itertools.combinations(grid, count):
            places = {name: grid[name].index(settings[name]) + step for name in names}
            if all(0 <= place < len(grid[name]) for name, place in places.items()):
                yield settings | {name: grid[name][place] for name, place in places.items()}
