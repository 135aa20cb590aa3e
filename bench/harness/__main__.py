"""Runs fancl beside its peers, and prints a Markdown table."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator

from . import daemon, fits, formats, largest, news, release, scale, scan, search, serving, shapes, shards, spark
from .table import HEADER, Row
from .workspace import CACHE, Failed, Plan, Unavailable, say

# A group's name stands for its benchmarks.
GROUPS: dict[str, list[Callable[[Plan], Iterator[Row]]]] = {
    "training": [fits.given, fits.untuned, fits.peers, fits.interest, daemon.warm, fits.kernels],
    "serving": [serving.queries, serving.recorded, serving.tenfold, serving.million, serving.latency, scan.scan],
    "release": [release.runs, release.upload, release.stream, release.solver, release.answers],
    "shapes": [shapes.dense, shapes.sparse, shapes.catalogues, news.news],
    "formats": [formats.messages, formats.parquet],
    "large": [scale.ingest, scale.growth, scale.rounds, scale.memory, largest.largest],
    "cluster": [shards.shards, spark.spark],
}
BENCHMARKS = {benchmark.__name__: benchmark for group in GROUPS.values() for benchmark in group}


def listing() -> str:
    lines = []
    for name, group in GROUPS.items():
        lines.append(f"{name}:")
        lines.extend(f"  {benchmark.__name__:9} {benchmark.__doc__}" for benchmark in group)
    return "\n".join(lines)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("bench/run", epilog=listing(), formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="benchmarks or groups to run; all by default")
    parser.add_argument("--repeat", type=int, default=3, help="turns whose median counts")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--tune", nargs=2, metavar=("PEER", "DATA"), help="search a peer's settings again")
    arguments = parser.parse_args()
    unknown = set(arguments.names) - set(BENCHMARKS) - set(GROUPS)
    if unknown:
        parser.error(f"no benchmark or group is named {', '.join(sorted(unknown))}")
    return arguments


def print_table(names: list[str], plan: Plan) -> bool:
    """Run the benchmarks, and report whether none failed. One that lacks a program or data is only skipped."""
    print(HEADER, flush=True)
    passed = True
    for name in names:
        for benchmark in GROUPS.get(name) or [BENCHMARKS[name]]:
            say(benchmark.__name__)
            try:
                for row in benchmark(plan):
                    print(row, flush=True)
            except (Unavailable, Failed) as cause:
                say(f"{benchmark.__name__} has no figure: {cause}")
                if isinstance(cause, Failed):
                    passed = False
    return passed


def main() -> int:
    arguments = parse_arguments()
    CACHE.mkdir(parents=True, exist_ok=True)
    if arguments.tune:
        peer, dataset = arguments.tune
        search.search_and_record(peer, dataset, arguments.threads)
        return 0
    passed = print_table(arguments.names or list(GROUPS), Plan(arguments.repeat, arguments.threads))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
