"""Generated clicks on a million items, which follow tastes and a power law."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ITEMS = 1_000_000
USERS = 100_000
GROUPS = 40  # of items that go together
FIRST_TIME = 1_700_000_000

Ids = NDArray[np.int64]


def draw(random: np.random.Generator, count: int) -> tuple[Ids, Ids]:
    """Return the users and the items of some clicks, both numbered from 0."""
    users = random.integers(0, USERS, count)
    groups = (users // GROUPS ** random.integers(0, 3, count)) % GROUPS  # each user has three
    places = (random.random(count) ** 5 * (ITEMS // GROUPS)).astype(np.int64)  # the click rate falls as place^-0.8
    return users, places * GROUPS + groups


def timed(count: int) -> pd.DataFrame:
    """Return clicks in random order, a second apart. Every item has one. Users are numbered from 1."""
    random = np.random.default_rng(0)
    users, items = draw(random, count)
    items[:ITEMS] = np.arange(ITEMS)
    users[:ITEMS] = users[:ITEMS] // GROUPS * GROUPS + items[:ITEMS] % GROUPS  # one who likes the item's group
    order = random.permutation(count)
    return pd.DataFrame({"user": users[order] + 1, "item": items[order], "timestamp": FIRST_TIME + np.arange(count)})
