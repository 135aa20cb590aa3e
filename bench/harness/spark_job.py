"""One application on a Spark cluster of two one-core executors: its orders come as JSON, and so do its figures.

It is a program of its own, as pyspark needs an older pandas than the other peers.
"""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from pyspark.ml.recommendation import ALS
from pyspark.sql import SparkSession, functions

import fancl.spark

EXECUTORS = 2


def start() -> SparkSession:
    """Return a session whose executors have each run Python once, so that no figure includes Spark's start."""
    builder = SparkSession.builder.master(f"local-cluster[{EXECUTORS},1,2048]")
    builder.config(map={"spark.executor.memory": "2g", "spark.sql.shuffle.partitions": EXECUTORS})
    # Many iterations of ALS overflow the usual stack. Checkpoints would avoid that too, but would slow it.
    builder.config(map={f"spark.{role}.extraJavaOptions": "-Xss16m" for role in ("driver", "executor")})
    spark = builder.config("spark.ui.enabled", "false").getOrCreate()
    while spark.sparkContext._jsc.sc().getExecutorMemoryStatus().size() <= EXECUTORS:  # the driver has one too
        time.sleep(0.1)
    spark.range(1000).repartition(EXECUTORS).mapInArrow(lambda batches: batches, "id long", barrier=True).collect()
    return spark


def mean_rating(spark: SparkSession, train: str) -> float:
    """Each job calls this before its clock starts, so that none pays for loading Spark's Parquet reader."""
    return float(spark.read.parquet(train).agg(functions.avg("rating")).collect()[0][0])


def fit_fancl(spark: SparkSession, train: str, binary: str, output: str, workers: int) -> dict[str, Any]:
    """Return the run's record, with the seconds from the file of ratings to the file of the model."""
    mean_rating(spark, train)
    begin = time.perf_counter()
    record = fancl.spark.train(spark.read.parquet(train), binary=binary, output=output, workers=workers)
    return record | {"call_seconds": time.perf_counter() - begin}


def shuffle_only(spark: SparkSession, train: str) -> dict[str, float]:
    """Time the least that Spark must do for any such fit: deal the rows by user to tasks that drop them."""

    def drop(batches: Iterable[object]) -> Iterator[Any]:
        for _ in batches:
            pass
        yield from ()

    mean_rating(spark, train)
    begin = time.perf_counter()
    spark.read.parquet(train).repartition(EXECUTORS, "user").mapInArrow(drop, "id long", barrier=True).collect()
    return {"seconds": time.perf_counter() - begin}


def fit_mllib(
    spark: SparkSession, train: str, test: str, settings: dict[str, Any], epochs: int, scale: list[float]
) -> dict[str, float]:
    """ALS has no biases, so it may fit the ratings less their mean. That is given to it, and not timed."""
    mean = mean_rating(spark, train)
    offset = mean if settings["centred"] == "yes" else 0
    als = ALS(
        rank=settings["rank"],
        regParam=settings["regParam"],
        maxIter=epochs,
        numUserBlocks=EXECUTORS,
        numItemBlocks=EXECUTORS,
        seed=0,
    )
    begin = time.perf_counter()
    model = als.fit(spark.read.parquet(train).withColumn("rating", functions.col("rating") - offset))
    seconds = time.perf_counter() - begin

    predicted = functions.nanvl(functions.col("prediction") + offset, functions.lit(mean))
    clipped = functions.least(functions.greatest(predicted, functions.lit(scale[0])), functions.lit(scale[1]))
    squared = functions.avg((clipped - functions.col("rating")) ** 2)
    rmse = model.transform(spark.read.parquet(test)).agg(functions.sqrt(squared)).collect()[0][0]
    return {"rmse": rmse, "seconds": seconds}


def main() -> None:
    name, arguments = sys.argv[1], json.loads(sys.argv[2])
    jobs: dict[str, Callable[..., object]] = {"fancl": fit_fancl, "mllib": fit_mllib, "shuffle": shuffle_only}
    with start() as spark:
        figures = jobs[name](spark, **arguments)
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
