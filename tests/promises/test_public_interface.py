"""A program that was written against a release keeps working."""

import json
import shlex

import pytest
from conftest import json_of
from interface import REQUIRES, interface
from releases import RELEASES, restore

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


def promised(release):
    return [line for line in (release / "interface.txt").read_text("utf-8").splitlines() if line not in CORRECTED]


@each_release
def test_no_name_argument_flag_key_or_default_is_gone_or_changed(release):
    today = set(interface())
    assert [line for line in promised(release) if line not in today and REQUIRES not in line] == []


@each_release
def test_nothing_that_existed_requires_more(release):
    before = set(promised(release))
    demands = [line for line in interface() if REQUIRES in line and line not in before]
    # The entries of a list or mapping exist if their key does.
    assert [line for line in demands if f"{line.partition(REQUIRES)[0].removesuffix('.*')} exists" in before] == []


def test_the_first_release_is_among_them():
    assert "3dc91ae" in [release.name for release in RELEASES]


def test_errors_keep_their_attributes():
    assert list(hedgeplan.InputError("one", "two").faults) == ["one", "two"]
    assert hedgeplan.NoOptimumError("infeasible", "why").status == "infeasible"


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
    answer = json_of(*shlex.split(line))

    assert answer.keys() >= stored.keys()
    assert answer.get("plan", {}).keys() == stored.get("plan", {}).keys()
    for key in stored.keys() & SETTLED[line.split()[0]]:
        # Twice the study's gap of 1e-6, on costs of about 500.
        assert answer[key] == pytest.approx(stored[key], abs=1e-3), key
    for quantity, ends in stored.get("ranges", {}).items():
        assert answer["ranges"][quantity] == pytest.approx(ends, rel=1e-4, abs=1e-3), quantity
