"""Print, as JSON, every prediction that a file from `fancl export factors` gives."""

import json
import sys

import numpy as np

model = np.load(sys.argv[1])
ratings = model["mean"] + model["user_bias"][:, None] + model["item_bias"] + model["U"] * model["sigma"] @ model["V"].T
ratings = ratings.clip(model["low"], model["high"])
pairs = [
    {"user": str(user), "item": str(item), "rating": float(ratings[u, i])}
    for u, user in enumerate(model["users"])
    for i, item in enumerate(model["items"])
]
json.dump(pairs, sys.stdout)
