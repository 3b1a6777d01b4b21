"""Times hedgeplan's own side of each benchmark in this tree and in a git revision, the two at the same time."""

import argparse
import os
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import pages
from benchmarks.__main__ import BENCHMARKS, ONE_THREAD
from benchmarks.comparisons import duration
from benchmarks.workloads import ROOT

_TIME_ONE_SIDE = """
import os, sys
name, side, turn = sys.argv[1:]
if sys.platform == "linux":
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [cores[int(turn) % len(cores)]])
from benchmarks.__main__ import BENCHMARKS
from benchmarks.timing import measure
if name in BENCHMARKS and side in BENCHMARKS[name].sides:
    timing = measure(*BENCHMARKS[name].sides[side])
    print(timing.seconds if timing.finished else "inf")
"""
_LIST_SIDES = """
from benchmarks.__main__ import BENCHMARKS
print(*(f"{name}:{side}" for name in BENCHMARKS for side in BENCHMARKS[name].sides), sep="\\n")
"""
"""Both run in either tree, so they use only what every revision has."""


def own_sides() -> list[tuple[str, str]]:
    """A benchmark with no side called `ours` has no baseline either."""
    return [
        (name, side)
        for name, benchmark in BENCHMARKS.items()
        if not benchmark.needs_all_cores
        for side in [side for side in benchmark.sides if side.startswith("ours")] or benchmark.sides
    ]


def export(revision: str, folder: Path) -> Path:
    archive, tree = folder / "tree.tar", folder / "tree"
    if subprocess.run(["git", "archive", f"--output={archive}", "--end-of-options", revision], cwd=ROOT).returncode:
        raise SystemExit(f"git could not export '{revision}'. Name a commit, a tag or a branch.")
    with tarfile.open(archive) as files:
        files.extractall(tree, filter="data")
    (folder / "shared").symlink_to(ROOT.parent / "shared")
    return tree


def _printed(tree: Path, *arguments: str) -> list[str]:
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join([str(tree / "src"), str(tree)])}
    command = [sys.executable, "-c", *arguments]
    return subprocess.run(command, cwd=tree, env=environment, stdout=subprocess.PIPE, text=True).stdout.splitlines()


def in_both(tree: Path, sides: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Says which benchmarks are left out."""
    there = _printed(tree, _LIST_SIDES)
    for name in dict.fromkeys(key[0] for key in sides if ":".join(key) not in there):
        print(f"The revision lacks some or all of {name}, which is left out.", file=sys.stderr)
    return [key for key in sides if ":".join(key) in there]


def seconds(tree: Path, name: str, side: str, turn: int) -> float | None:
    """None if that tree has no such side, or if it fails there."""
    printed = _printed(tree, _TIME_ONE_SIDE, name, side, str(turn))
    return float(printed[-1]) if printed else None


def line(name: str, side: str, now: float | None, then: float | None) -> list[str]:
    times = ["no result" if time is None else duration(time) for time in (now, then)]
    return [f"{name}:{side}", *times, f"{now / then:.2f}" if now and then else ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", metavar="REVISION")
    parser.add_argument("names", nargs="*", metavar="NAME[:SIDE]", help=f"some of: {', '.join(BENCHMARKS)}")
    arguments, sides = parser.parse_args(), own_sides()
    known = {name: [key for key in sides if key[0] == name] for name, _ in sides}
    known |= {":".join(key): [key] for key in sides}
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {unknown.pop()}. Choose from: {'; '.join(known)}")
    lines = []
    with TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        trees = ROOT, export(arguments.revision, Path(folder))
        for name, side in [key for asked in arguments.names for key in known[asked]] or in_both(trees[1], sides):
            runs = [pool.submit(seconds, tree, name, side, turn) for turn, tree in enumerate(trees)]
            lines.append(line(name, side, *(run.result() for run in runs)))
            print(", ".join(lines[-1]), file=sys.stderr)
    print(pages.table(["Work, on one core", "This tree", arguments.revision, "Ratio"], lines))
    if not (lines and all(ratio for *_, ratio in lines)):
        raise SystemExit("Some rows have no ratio: one of the trees lacks that side, or failed in it.")


if __name__ == "__main__":
    main()
