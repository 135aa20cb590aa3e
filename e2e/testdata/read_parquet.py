"""Prints, for each Parquet file named, its rows, its columns' types and its first row, as pandas reads them."""

import json
import sys

import pandas as pd

for path in sys.argv[1:]:
    frame = pd.read_parquet(path)
    kinds = {name: pd.api.types.infer_dtype(column) for name, column in frame.items()}
    first = {name: str(value) for name, value in frame.iloc[0].items()}
    print(json.dumps({"rows": len(frame), "kinds": kinds, "first": first}))
