"""What each Spark task does: it starts a worker, and passes it the partition.

The Go package internal/cluster/worker describes the frames.
This module is sent to the executors with the job, so it must import nothing else of fancl.
"""

import collections
import contextlib
import json
import os
import struct
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark import BarrierTaskContext, Broadcast, SparkFiles

# A task's result is one row with its outcome, and then from worker 0 the model in pieces.
SCHEMA = "outcome binary, piece binary"
PIECE_BYTES = 8 << 20

PLACE = "place"  # the column that orders the rows as they were before the shuffle
FILE_ROWS = 1 << 16
LENGTH_BYTES = 8
LOG_SECONDS = 5  # to wait for the end of a log, which a child of a wrapper script may hold open


class WorkerEnded(Exception):
    """A worker stopped reading or writing."""


class Worker:
    """A running `fancl worker`. It ends by itself once its standard input closes, however this process dies."""

    def __init__(self, command: list[str], environment: dict[str, str]) -> None:
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, stderr=pipe)
        self.complaints: collections.deque[str] = collections.deque(maxlen=20)
        self.logging = threading.Thread(target=self.copy_log, daemon=True)
        self.logging.start()

    def copy_log(self) -> None:
        assert self.process.stderr
        with self.process.stderr as log:
            for raw in log:
                line = raw.decode(errors="replace")
                sys.stderr.write(line)
                if not line.startswith(("{", "See '")):
                    self.complaints.append(line)

    def send(self, content: bytes | memoryview) -> None:
        assert self.process.stdin
        try:
            self.process.stdin.write(len(content).to_bytes(LENGTH_BYTES, "little"))
            self.process.stdin.write(content)
            self.process.stdin.flush()
        except BrokenPipeError:
            raise WorkerEnded from None

    def read(self, size: int) -> bytes:
        assert self.process.stdout
        content: bytes = self.process.stdout.read(size)
        if len(content) < size:
            raise WorkerEnded
        return content

    def receive(self) -> bytes:
        return self.read(int.from_bytes(self.read(LENGTH_BYTES), "little"))

    def failure(self) -> dict[str, Any]:
        """Return the outcome of a worker that ended without one."""
        code = self.wait()
        if code < 0:
            advice = "if memory ran out, use more workers or raise spark.executor.memoryOverhead"
            return {"error": f"a worker was killed by signal {-code}: {advice}", "lost": True, "killed": True}
        return {"error": "".join(self.complaints).strip().removeprefix("fancl: ") or f"a worker exited with {code}"}

    def wait(self) -> int:
        assert self.process.stdin and self.process.stdout
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.close()
        self.process.stdout.close()
        code = self.process.wait()
        self.logging.join(LOG_SECONDS)
        return code

    def close(self) -> None:
        self.process.kill()
        self.wait()


@dataclass(frozen=True)
class Task:
    """The function of the barrier stage."""

    binary: str  # its name among the SparkFiles
    flags: list[str]
    previous: Broadcast[bytes]
    secret: str = field(repr=False)

    def run(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """A failure is a result too, so that the driver can tell its cause from what it did to the other workers."""
        with contextlib.ExitStack() as stack:
            worker, greetings = self.start(stack, "")
            kernels = {greeting.get("kernel") for greeting in greetings}
            if len(kernels) > 1 and None not in kernels:
                stack.close()
                worker, greetings = self.start(stack, "cpu.avx2=off" if "pure Go" in kernels else "cpu.avx512f=off")
            failures = [greeting for greeting in greetings if "error" in greeting]
            if failures:
                outcome, model = failures[0], b""
            else:
                assert worker
                outcome, model = self.fit(worker, [greeting["address"] for greeting in greetings], batches)
        yield result_row(outcome=json.dumps(outcome).encode())
        for start in range(0, len(model), PIECE_BYTES):
            yield result_row(piece=model[start : start + PIECE_BYTES])

    def start(self, stack: contextlib.ExitStack, godebug: str) -> tuple[Worker | None, list[dict[str, Any]]]:
        """Start a worker, and return it with every worker's greeting or failure."""
        context = BarrierTaskContext.get()
        host = context.getTaskInfos()[context.partitionId()].address.rpartition(":")[0].strip("[]")
        command = [SparkFiles.get(self.binary), "worker", f"--host={host}", *self.flags]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("FANCL_")}
        environment["GOMAXPROCS"] = str(context.cpus())
        environment["GODEBUG"] = ",".join(filter(None, [environment.get("GODEBUG"), godebug]))
        worker = None
        try:
            worker = Worker(command, environment)
            stack.callback(worker.close)
            greeting = json.loads(worker.receive())
        except OSError as error:
            greeting = {"error": f"cannot run binary on {host} ({error.strerror}): give one built for the executors"}
        except WorkerEnded:
            assert worker
            greeting = worker.failure()
        return worker, [json.loads(message) for message in context.allGather(json.dumps(greeting))]

    def fit(
        self, worker: Worker, addresses: list[str], batches: Iterable[pa.RecordBatch]
    ) -> tuple[dict[str, Any], bytes]:
        job = {"worker": BarrierTaskContext.get().partitionId(), "addresses": addresses, "secret": self.secret}
        with contextlib.suppress(WorkerEnded):  # its outcome says why
            worker.send(json.dumps(job).encode())
            worker.send(self.previous.value)
            for table in tables_of(batches):
                worker.send(to_parquet(table.drop_columns(PLACE)))
                worker.send(places_of(table))
            worker.send(b"")
        try:
            return json.loads(worker.receive()), worker.receive()
        except WorkerEnded:
            return worker.failure(), b""


def tables_of(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Join Spark's small batches, and leave out empty ones."""
    held, rows = [], 0
    for batch in batches:
        held.append(batch)
        rows += batch.num_rows
        if rows >= FILE_ROWS:
            yield pa.Table.from_batches(held)
            held, rows = [], 0
    if rows:
        yield pa.Table.from_batches(held)


def to_parquet(table: pa.Table) -> memoryview:
    """The file only crosses a pipe, so no time goes on making it small."""
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="none", use_dictionary=False, write_statistics=False, store_schema=False)
    return memoryview(sink.getvalue())


# The next two work on buffers, as pyarrow's own conversions import pandas, which takes a second or two.


def places_of(table: pa.Table) -> memoryview:
    places = pa.concat_arrays(table[PLACE].chunks)
    _nulls, values = places.buffers()
    return memoryview(values.slice(0, len(places) * places.type.byte_width))


def result_row(outcome: bytes = b"", piece: bytes = b"") -> pa.RecordBatch:
    columns = {}
    for name, value in {"outcome": outcome, "piece": piece}.items():
        offsets = struct.pack("=2i", 0, len(value))
        columns[name] = pa.Array.from_buffers(pa.binary(), 1, [None, pa.py_buffer(offsets), pa.py_buffer(value)])
    return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
