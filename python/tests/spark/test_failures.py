"""A job that cannot run, or loses a process, says so and leaves nothing behind."""

import os
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pytest
from pyspark.sql import DataFrame, SparkSession

import fancl
from fancl.spark import train


@pytest.fixture
def table(spark: SparkSession, ratings: pd.DataFrame) -> DataFrame:
    return spark.createDataFrame(ratings.set_axis(["user", "item", "rating"], axis=1))


@pytest.fixture
def wrapped(binary: Path, tmp_path: Path) -> Callable[[str], Path]:
    """Gives a function that wraps the binary in a script, which runs some lines first and notes its process id.

    In those lines, `first` succeeds for only one of all the workers that are started.
    """

    def wrap(lines: str) -> Path:
        script = tmp_path / "wrapper"
        first = f"first() {{ mkdir {tmp_path}/first 2>/dev/null; }}"
        script.write_text(f'#!/bin/bash\n{first}\necho $$ >>{tmp_path}/pids\n{lines}\nexec {binary} "$@"\n')
        return script

    return wrap


def assert_no_worker_is_left(tmp_path: Path) -> None:
    def is_running(pid: str) -> bool:
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
        except OSError:
            return False

    deadline = time.monotonic() + 60
    while any(map(is_running, (tmp_path / "pids").read_text().split())):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_too_few_slots_are_refused(table: DataFrame, binary: Path, output: Path) -> None:
    with pytest.raises(fancl.Error, match=r"workers=3 .* has 2 at spark.task.cpus=1.* spark.master"):
        train(table, binary=binary, output=output, workers=3)


def test_dynamic_allocation_is_refused(spark: SparkSession, table: DataFrame, binary: Path, output: Path) -> None:
    settings, name = spark.sparkContext._conf, "spark.dynamicAllocation.enabled"
    settings.set(name, "true")
    try:
        with pytest.raises(fancl.Error, match=name):
            train(table, binary=binary, output=output, workers=2)
    finally:
        settings.set(name, "false")


def test_mistakes_are_named_and_leave_the_output_alone(table: DataFrame, binary: Path, output: Path) -> None:
    output.write_text("last night's")
    for ratings, arguments, error, words in [
        (table.drop("rating"), {}, ValueError, "no column 'rating'"),
        (table, {"workers": 0}, ValueError, "workers must be"),
        (table, {"output": output / "below"}, OSError, "cannot write output"),
        (table, {"binary": "no-such-fancl"}, FileNotFoundError, "no-such-fancl"),
        (table, {"binary": output}, fancl.Error, "give one built for the executors"),
        (table, {"previous": output}, fancl.Error, "not a fancl model"),
        (table, {"robbust": True}, fancl.Error, "did you mean --robust"),
        (table.where("user < 0"), {}, fancl.Error, "no rows|too little data"),
    ]:
        with pytest.raises(error, match=words):
            train(ratings, **{"binary": binary, "output": output, "workers": 2} | arguments)
    assert [path.read_text() for path in output.parent.iterdir()] == ["last night's"]


def test_workers_fall_back_to_the_kernels_that_all_have(
    table: DataFrame, wrapped: Callable[[str], Path], output: Path, tmp_path: Path
) -> None:
    if "avx2" not in Path("/proc/cpuinfo").read_text():
        pytest.skip("this CPU has no kernels that can be switched off")
    train(table, binary=wrapped("first && export GODEBUG=cpu.avx2=off"), output=output, workers=2)
    assert len((tmp_path / "pids").read_text().split()) == 4
    assert_no_worker_is_left(tmp_path)


# The lines that kill a process once its worker has been sent the first byte of its job.
KILL_ON_INPUT = "exec < <(head -c 1; kill -KILL {victim}; exec cat)"


def test_workers_that_keep_dying_give_a_clear_error(
    table: DataFrame, wrapped: Callable[[str], Path], output: Path, tmp_path: Path
) -> None:
    binary = wrapped(KILL_ON_INPUT.format(victim="$$"))
    with pytest.warns(UserWarning, match="training again"), pytest.raises(fancl.Error, match="3 times.* signal 9"):
        train(table, binary=binary, output=output, workers=2)
    assert len((tmp_path / "pids").read_text().split()) == 6
    assert os.listdir(output.parent) == []
    assert_no_worker_is_left(tmp_path)


def test_a_killed_executor_gives_a_retry(
    table: DataFrame, wrapped: Callable[[str], Path], output: Path, tmp_path: Path
) -> None:
    # The executor is the nearest ancestor that is a JVM.
    find_executor = """executor=$PPID
        until [[ $(</proc/$executor/comm) == java ]]; do read -r _ _ _ executor _ </proc/$executor/stat || exit; done"""
    binary = wrapped(f"{find_executor}\nfirst && {KILL_ON_INPUT.format(victim='$executor')}")
    with pytest.warns(UserWarning, match="training again, because a task failed"):
        record = train(table, binary=binary, output=output, workers=2)
    assert record["attempts"] > 1
    assert record["ratings"] == 800
    assert os.listdir(output.parent) == [output.name]
    assert_no_worker_is_left(tmp_path)
