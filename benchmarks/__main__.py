"""`make bench`: runs the benchmarks and prints their tables."""

import argparse
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import comparisons, pages
from benchmarks.continent import CONTINENT
from benchmarks.continent_sizes import SIZES
from benchmarks.cores import CORES
from benchmarks.hourly import HOURLY, SHARED
from benchmarks.optimistic import OPTIMISTIC
from benchmarks.stages import STAGES
from benchmarks.timing import Timing, measure

_CONTINENTAL = {"continent": CONTINENT, **SIZES, "stages": STAGES}
BENCHMARKS = (
    comparisons.BENCHMARKS
    | {"optimistic": OPTIMISTIC}
    | (HOURLY | {"cores": CORES} | _CONTINENTAL if SHARED.is_dir() else {})
)
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(BENCHMARKS)}")
    parser.add_argument("--jobs", type=int, default=min(2, os.cpu_count() or 1), help="sides that run at once")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="also put the tables into this page")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {unknown.pop()}. Choose from: {', '.join(BENCHMARKS)}")
    names = arguments.names or list(BENCHMARKS)
    os.environ.update(ONE_THREAD)

    def run(key: tuple[str, str]) -> Timing:
        timing = measure(*BENCHMARKS[key[0]].sides[key[1]])
        print(f"{', '.join(key)}: {timing.seconds:.1f} s", file=sys.stderr)
        return timing

    keys = [(name, side) for name in names for side in BENCHMARKS[name].sides]
    side_by_side = [key for key in keys if not BENCHMARKS[key[0]].needs_all_cores]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        timings = dict(zip(side_by_side, pool.map(run, side_by_side), strict=True))
    timings |= {key: run(key) for key in keys if key not in timings}
    parts: dict[str, list[list[str]]] = {}
    for name in names:
        lines = BENCHMARKS[name].lines({side: timings[name, side] for side in BENCHMARKS[name].sides})
        parts.setdefault("continent" if name in _CONTINENTAL else "benchmarks", []).extend(lines)
    for part, rows in parts.items():
        print(table := pages.table(comparisons.HEADINGS, rows), end="\n\n")
        if arguments.write:
            pages.fill(arguments.write, part, table)


if __name__ == "__main__":
    main()
