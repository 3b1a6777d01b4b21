"""A program that was written against a release keeps working."""

import json
import shlex

import pytest
from conftest import json_of
from interface import REQUIRES, UNDOCUMENTED, interface
from releases import RELEASES, earlier_defaults, restore

import hedgeplan

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)

# Plans can tie, so what follows from a plan that the command itself makes is free to change.
SETTLED = {
    "check": ["status", "faults", "first_stage_variables", "integer_variables", "parameters"],
    "solve": ["status", "objective", "lower_bound", "objectives", "radius", "smallest_radius", "largest_radius"],
    "simulate": ["scenario", "probability", "investment_cost", "committed_cost", "operation_cost", "shortage", "short"],
    "gap": ["status", "samples", "replications", "lower_bound"],
    "ranges": ["status", "optimum", "epsilon", "exact"],
    "flexibility": ["status", "shape", "index", "parameters", "one_sided"],
}


CORRECTED = {"key solver.absolute_gap defaults to 1e-09": "it ended solves too early where all costs are tiny"}


# These answers of a study that did not set the key are for its earlier default.
DEPENDS_ON = {
    ("3dc91ae", "gap island"): "uncertainty.first_stage",
    ("3dc91ae", "--method wasserstein"): "uncertainty.first_stage",
}


def promised(release):
    lines = (release / "interface.txt").read_text("utf-8").splitlines()
    return [line for line in lines if line not in CORRECTED and not UNDOCUMENTED.match(line)]


@each_release
def test_nothing_is_gone_or_changed_but_the_defaults_that_the_changelog_brings_back(release):
    today, earlier = set(interface()), earlier_defaults()
    restored = {f"key {key} defaults to {value!r}" for key, value in earlier.items()}
    # It had two defaults, and the changelog gives that of the command.
    restored.add("key explain.effort defaults to None")
    assert [line for line in promised(release) if line not in today | restored and REQUIRES not in line] == []


def test_the_lines_of_the_changelog_are_settings_that_change_something():
    defaults = hedgeplan.load_config().model_dump()
    assert earlier_defaults()
    for key, value in earlier_defaults().items():
        assert hedgeplan.load_config(settings={key: value}).model_dump() != defaults, key


@each_release
def test_nothing_that_existed_requires_more(release):
    before = set(promised(release))
    demands = [line for line in interface() if REQUIRES in line and line not in before]
    # The entries of a list or mapping exist if their key does.
    assert [line for line in demands if f"{line.partition(REQUIRES)[0].removesuffix('.*')} exists" in before] == []


def test_every_release_is_among_them():
    assert {"3dc91ae", "ea9c0fd"} <= {release.name for release in RELEASES}


def test_an_input_error_lists_its_faults():
    with pytest.raises(hedgeplan.InputError) as raised:
        hedgeplan.load_config(settings={"seed": -1, "name": ""})
    assert len(raised.value.faults) == 2


@pytest.mark.parametrize(
    ("release", "line", "stored"),
    [
        pytest.param(release, line, answer, id=f"{release.name}-{line.split()[0]}-{number}")
        for release in RELEASES
        for number, (line, answer) in enumerate(json.loads((release / "answers.json").read_text("utf-8")).items())
    ],
)
def test_a_command_line_gives_the_stored_answer(release, line, stored, tmp_path, monkeypatch):
    monkeypatch.chdir(restore(release, tmp_path))
    keys = [key for (name, part), key in DEPENDS_ON.items() if name == release.name and part in line]
    upgrade = [f"--set={key}={earlier_defaults()[key]}" for key in keys]
    upgrade += ["--force"] if "--out" in line else []  # As the changelog says of a file from an earlier release.
    answer = json_of(*shlex.split(line), *upgrade)

    assert answer.keys() >= stored.keys()
    assert answer.get("plan", {}).keys() == stored.get("plan", {}).keys()
    for key in stored.keys() & SETTLED[line.split()[0]]:
        # Twice the study's gap of 1e-6, on costs of about 500.
        assert answer[key] == pytest.approx(stored[key], abs=1e-3), key
    for quantity, ends in stored.get("ranges", {}).items():
        assert answer["ranges"][quantity] == pytest.approx(ends, rel=1e-4, abs=1e-3), quantity
