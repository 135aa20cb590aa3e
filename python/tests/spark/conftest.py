"""One cluster for all tests. scripts/test-spark sets the environment that it needs."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest
from pyspark.sql import SparkSession


@pytest.fixture(scope="session")
def spark() -> Iterator[SparkSession]:
    # The executors get no PYTHONPATH, as a cluster's have no fancl package.
    os.environ.pop("PYTHONPATH", None)
    settings = {"spark.ui.enabled": "false", "spark.ui.showConsoleProgress": "false", "spark.sql.shuffle.partitions": 2}
    with SparkSession.builder.master("local-cluster[2,1,2048]").config(map=settings).getOrCreate() as session:
        yield session


@pytest.fixture(scope="session")
def binary() -> Path:
    return Path(os.environ["FANCL_TEST_BINARY"])


@pytest.fixture
def output(tmp_path: Path) -> Path:
    """A path in a folder of its own, so that a test sees whatever else is left there."""
    (tmp_path / "models").mkdir()
    return tmp_path / "models/model.fancl"
