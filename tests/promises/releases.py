"""What each release stored. A new release adds its folder, and no folder is ever edited:

    python tests/promises/releases.py NAME

| In `data/NAME/` | |
|---|---|
| `interface.txt` | Its public names, arguments, fields, commands, flags and config keys |
| `study/` | A small study as `hedgeplan init` made it, and the files that `COMMANDS` wrote there |
| `artifacts/` | That study's `results/default/`, without logs and the report |
| `answers.json` | What `COMMANDS` printed |
| `outputs.json` | The documented files of the run, each table with its columns and the keys of its metadata |
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet as pq
import yaml
from interface import interface

DATA = Path(__file__).parent / "data"
RELEASES = sorted(folder for folder in DATA.iterdir() if folder.is_dir())
RESULTS = "results/default"
HEDGEPLAN = Path(sys.executable).with_name("hedgeplan")

DOCUMENTED = """
    report.html report.xlsx figures/*.svg config.yaml summary.parquet recommendation.parquet strategies.parquet
    differences.parquet plans/*.parquet simulation/*/*.parquet saa/gap.parquet selection/*.parquet designs/*.parquet
    scenarios/**/*.parquet ranges/**/*.parquet flexibility/**/*.parquet
""".split()  # noqa: SIM905
_ON_FUTURES = "island --config config/config.yaml --scenarios futures.csv"
COMMANDS = [
    "check island",
    "solve island --config config/config.yaml --out nominal.csv",
    "solve island.xlsx --config config/config.yaml --method worst-case",
    "solve island --config config/config.yaml --method robust --set robust.budget=1",
    f"solve {_ON_FUTURES} --method expected --out hedged.parquet",
    f"solve {_ON_FUTURES} --method wait-and-see",
    f"solve {_ON_FUTURES} --method wasserstein --radius 25% --parameters price.LNG,capacity_factor.WIND",
    f"solve {_ON_FUTURES} --method cvar --level 0.7 --weight 0.5",
    f"solve {_ON_FUTURES} --method min-max",
    f"solve {_ON_FUTURES} --method regret",
    f"solve {_ON_FUTURES} --method optimistic --radius 0.1",
    f"simulate {_ON_FUTURES} --plan nominal.csv",
    f"simulate {_ON_FUTURES} --plan hedged.parquet",
    "gap island --config config/config.yaml",
    "ranges island --config config/config.yaml",
    "flexibility island --shape box --plan hedged.parquet",
]


def earlier_defaults():
    """By key, the settings that the changelog gives to bring an earlier default back."""
    rows = re.findall(r"^\|.*\| `([a-z_.]+): (.*?)` \|$", (DATA.parents[2] / "CHANGELOG.md").read_text("utf-8"), re.M)
    return {key: yaml.safe_load(value) for key, value in rows}


def metadata(file):
    return json.loads(pq.read_schema(file).metadata[b"hedgeplan"])


def outputs(results):
    files = sorted(file for pattern in DOCUMENTED for file in results.glob(pattern))
    return {
        file.relative_to(results).as_posix(): (
            [*pq.read_schema(file).names, *(f"metadata.{key}" for key in metadata(file))]
            if file.suffix == ".parquet"
            else []
        )
        for file in files
    }


def restore(release, folder):
    """The study as its user left it."""
    shutil.copytree(release / "study", folder, dirs_exist_ok=True)
    shutil.copytree(release / "artifacts", folder / RESULTS)
    return folder


def store(release, study):
    def run(line):
        return subprocess.run([HEDGEPLAN, *shlex.split(line)], cwd=study, check=True, stdout=subprocess.PIPE).stdout

    shutil.copy(DATA / "futures.csv", study)
    run(f"init . --config {shlex.quote(str(DATA.resolve() / 'settings.yaml'))}")
    run("run --cores 2")
    run("convert island island.xlsx")
    answers = {line: json.loads(run(f"{line} --json")) for line in COMMANDS}

    shutil.copytree(study, release / "study", ignore=shutil.ignore_patterns(".*", "examples", "results"))
    bulky = shutil.ignore_patterns(".*", "logs", "benchmarks", "figures", "report.*")
    shutil.copytree(study / RESULTS, release / "artifacts", ignore=bulky)
    (release / "interface.txt").write_text("".join(f"{line}\n" for line in interface()), "utf-8")
    for name, entries in (("answers", answers), ("outputs", outputs(study / RESULTS))):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (release / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store(DATA / sys.argv[1], Path(scratch))
