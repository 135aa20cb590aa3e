"""Workers on Spark give the model that a daemon would."""

import hashlib
import math
import os
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from pyspark.sql import SparkSession

import fancl
from fancl.spark import train


@pytest.fixture
def command(binary: Path, key: str) -> Callable[..., None]:
    """Gives a function that runs a command against the daemon at a URL."""

    def run(url: str, *words: object) -> None:
        subprocess.run([binary, *map(str, words), "--server", url, "--api-key", key], check=True)

    return run


def awkward_events() -> pd.DataFrame:
    """Text ids, repeated pairs of which many tie in time, and one user with a fifth of all rows."""
    random = np.random.default_rng(0)
    rows = 12_000
    users = np.where(random.random(rows) < 0.2, 0, random.integers(300, size=rows))
    items = random.integers(120, size=rows)
    tastes = np.sum(random.normal(size=(300, 2))[users] * random.normal(size=(120, 2))[items], axis=1)
    names = ["007", "7", "7.0", " 7", "a,b", 'say "é"', "NULL", "日本\n語", *(f"id-{n}" for n in range(300))]
    return pd.DataFrame(
        {
            "user": [names[user] for user in users],
            "item": [names[item] for item in items],
            "rating": np.clip(np.round(3 + tastes + random.normal(size=rows) / 2), 1, 5),
            "timestamp": pd.to_datetime(1_700_000_000 + 3600 * random.integers(20, size=rows), unit="s", utc=True),
            "type": random.choice(["view", "purchase", "unsave"], rows, p=[0.8, 0.18, 0.02]),
        }
    )


@pytest.mark.parametrize("feedback", ["explicit", "implicit"])
def test_the_model_is_that_of_one_machine(
    spark: SparkSession,
    binary: Path,
    output: Path,
    tmp_path: Path,
    serve: Callable[..., str],
    command: Callable[..., None],
    key: str,
    feedback: str,
) -> None:
    events, settings, flags = awkward_events().drop(columns="type"), {}, []
    if feedback == "implicit":
        events, settings = awkward_events(), {"event_types": {"view": 1, "purchase": 8, "unsave": "delete"}}
        flags = ["--event-types", "view=1,purchase=8,unsave=delete"]
    events.to_parquet(tmp_path / "events.parquet", coerce_timestamps="us")
    url = serve("--feedback", feedback, *flags)
    client = fancl.Client(url, key)
    command(url, "import", tmp_path / "events.parquet")
    expected = client.train()
    command(url, "export", "model", "-o", tmp_path / "daemon.fancl")

    def predictions() -> list[float]:
        return [p.get("rating", p.get("score")) for p in client.predict_many(events[["user", "item"]][:2000])]

    def fit(workers: int) -> dict[str, Any]:
        table = spark.createDataFrame(events)  # in several partitions, whose order a shuffle loses
        return train(table, binary=binary, output=output, workers=workers, feedback=feedback, **settings)

    fit(1)
    assert output.read_bytes() == (tmp_path / "daemon.fancl").read_bytes()

    record, before = fit(2), predictions()
    command(url, "publish", output)
    assert (record["ratings"], record["held_out_pairs"]) == (expected["ratings"], expected["held_out_pairs"])
    assert sum(worker["users"] for worker in record["workers"]) == events["user"].nunique()
    assert np.corrcoef(before, predictions())[0, 1] > 0.99
    assert os.listdir(output.parent) == [output.name]


def test_the_input_is_read_once_and_a_model_starts_the_next(spark: SparkSession, binary: Path, output: Path) -> None:
    events = awkward_events().drop(columns="type")
    rows_read = spark.sparkContext.accumulator(0)

    def count(batches: Iterator[Any]) -> Iterator[Any]:
        for batch in batches:
            rows_read.add(batch.num_rows)
            yield batch

    table = spark.createDataFrame(events)
    cold = train(table.mapInArrow(count, table.schema), binary=binary, output=output, workers=2)
    assert rows_read.value == len(events)

    warm = train(table, binary=binary, output=output, workers=2, previous=output)
    assert (cold["warm"], warm["warm"]) == (False, True)
    assert warm["rounds"] < cold["rounds"]
    assert warm["previous"]["rmse"] == pytest.approx(cold["held_out"]["rmse"], abs=0.01)


def test_a_worker_may_have_no_users(spark: SparkSession, binary: Path, output: Path) -> None:
    rows = [("only", item, 1.0 + item % 5) for item in range(50)] + [("only", None, 3.0)]
    table = spark.createDataFrame(rows, "User string, Item int, Rating double")
    with pytest.warns(UserWarning, match="rejected 1 rows.*the item is missing"):
        record = train(table, binary=binary, output=output, workers=2)
    assert sorted(worker["ratings"] for worker in record["workers"]) == [0, 50]
    assert output.exists()


@pytest.mark.skipif("FANCL_DATASETS" not in os.environ, reason="needs ML-1M: set FANCL_DATASETS")
def test_two_workers_on_ml1m(
    spark: SparkSession,
    binary: Path,
    output: Path,
    tmp_path: Path,
    url: str,
    client: fancl.Client,
    command: Callable[..., None],
) -> None:
    path = Path(os.environ["FANCL_DATASETS"], "ml-1m/timed.tsv.gz")
    ratings = pd.read_csv(path, sep="\t", names=["user", "item", "rating", "timestamp"])
    digests = (hashlib.sha256(b"0|%d|%d" % pair).digest() for pair in zip(ratings.user, ratings.item, strict=True))
    in_test = np.array([int.from_bytes(digest[:4]) % 20 >= 16 for digest in digests])
    test, training = ratings[in_test], tmp_path / "train.parquet"
    ratings[~in_test].to_parquet(training, index=False)

    train(spark.read.parquet(str(training)), binary=binary, output=output, workers=2)
    command(url, "import", training)
    command(url, "publish", output)

    predicted = np.array([prediction["rating"] for prediction in client.predict_many(test[["user", "item"]])])
    rmse = math.sqrt(np.mean(np.square(predicted - test.rating)))
    liked = test[test.rating >= 4].groupby("user")["item"].agg(lambda items: set(map(str, items)))
    lists = client.recommend_batch(liked.index.tolist(), sort="taste")["results"]
    ndcg = np.mean([ndcg_of(answer, relevant) for answer, relevant in zip(lists, liked, strict=True)])
    print(f"RMSE {rmse:.4f}, NDCG@10 {ndcg:.4f}")
    assert rmse <= 0.831
    assert ndcg >= 0.39


def ndcg_of(answer: fancl.ItemList, relevant: set[str]) -> float:
    gains = 1 / np.log2(np.arange(2, 12))
    return gains @ [entry["item"] in relevant for entry in answer["items"]] / gains[: len(relevant)].sum()
