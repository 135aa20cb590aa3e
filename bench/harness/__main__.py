"""Runs fancl beside its peers, and prints a Markdown table."""

import argparse
import os
import sys

from . import daemon, fits, scale, scan, search
from .table import HEADER
from .workspace import CACHE, Failed, Plan, Unavailable, say

USUAL = [fits.given, fits.untuned, fits.peers, fits.interest, daemon.warm, daemon.queries, scan.scan, fits.kernels]
LARGE = [scale.ingest, scale.growth, scale.rounds, scale.memory]
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in (*USUAL, *LARGE)}


def main() -> int:
    listing = "\n".join(f"  {name:9} {benchmark.__doc__}" for name, benchmark in BENCHMARKS.items())
    parser = argparse.ArgumentParser("bench/run", epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="benchmarks to run; all by default")
    parser.add_argument("--repeat", type=int, default=3, help="turns whose median counts")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--tune", nargs=2, metavar=("PEER", "DATA"), help="search a peer's settings again")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    CACHE.mkdir(parents=True, exist_ok=True)
    if arguments.tune:
        search.search_and_record(arguments.tune[0], arguments.tune[1], arguments.threads)
        return 0
    print(HEADER, flush=True)
    failed = False
    for name in arguments.names or BENCHMARKS:
        say(name)
        try:
            for row in BENCHMARKS[name](Plan(arguments.repeat, arguments.threads)):
                print(row, flush=True)
        except (Unavailable, Failed) as cause:
            failed |= isinstance(cause, Failed)
            say(f"{name} has no figure: {cause}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
