"""What Xpansion leaves behind, and what its users' tools read."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, command, edit, json_of
from peers import imported
from test_xpansion import WEEKS, closed_form, solved, with_options, with_weights

import hedgeplan
from hedgeplan.config import Config
from hedgeplan.errors import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.models.mps import archives
from hedgeplan.workflow.study import Study

EXAMPLE = ROOT / "examples/xpansion"


@pytest.fixture
def study(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "output/lp"))


@pytest.fixture(scope="module")
def craft():
    return imported("antares.craft.service.xpansion_output_parsing")


def refusal(model):
    return " ".join(json_of("check", model, exit_status=2)["faults"])


def zipped(study):
    return Path(shutil.make_archive(study.parent.parent / "20250101-1200eco", "zip", study.parent))


@pytest.mark.parametrize("algorithm", ["benders", "extensive"])
def test_antares_craft_reads_the_result(algorithm, craft, tmp_path):
    out = tmp_path / "expansion/out.json"
    ours = solved(EXAMPLE, "--xpansion-out", out, "--set", f"solver.algorithm={algorithm}")
    read, plan = craft.parse_xpansion_out_json(out.read_text()), ours["plan"]
    solution = read.solution

    assert (solution.problem_status, solution.iteration, read.nb_weeks) == ("OPTIMAL", ours["iterations"], 4)
    assert solution.investment_cost == pytest.approx(40 * plan["gas"] + 70 * plan["wind"])
    assert solution.overall_cost == pytest.approx(closed_form())
    assert solution.investment_cost + solution.operational_cost == pytest.approx(closed_form())
    assert {name: (part.solution, part.min, part.max) for name, part in read.candidates.items()} == {
        "gas": (plan["gas"], 0, 200),
        "wind": (plan["wind"], 0, 300),
    }
    steps = json.loads(out.read_text())["iterations"].values()
    assert len(steps) == ours["iterations"]
    assert all(step["lb"] - 1e-6 <= closed_form() <= step["best_ub"] + 1e-6 for step in steps)


def test_the_result_says_how_a_solve_ended(craft, study, tmp_path):
    def ending(exit_status):
        solved(study, "--xpansion-out", tmp_path / "out.json", exit_status=exit_status)
        solution = craft.parse_xpansion_out_json((tmp_path / "out.json").read_text()).solution
        return solution.problem_status, solution.stopping_criterion

    with_options(study, MAX_ITERATIONS=2)
    assert ending(4) == ("limit reached", "maximum iterations")
    edit(with_options(study) / "problem-2-2.mps", "demand_day 110", "demand_day -1")
    assert ending(3) == ("ERROR", "")
    assert "would replace" in command("solve", study, "--xpansion-out", study / "options.json").stderr
    assert command("solve", study, "--method", "regret", "--xpansion-out", tmp_path / "out.json").exit_code == 2


def test_antares_craft_reads_the_sensitivity(craft, tmp_path):
    request, answer = tmp_path / "sensitivity_in.json", tmp_path / "sensitivity_out.json"
    request.write_text('{"epsilon": 500, "capex": true, "projection": ["wind"]}')
    ours = json_of("ranges", EXAMPLE, "--sensitivity-in", request, "--sensitivity-out", answer)
    read = craft.parse_xpansion_sensitivity_out_json(answer.read_text())
    wind = read.candidates["wind"]

    assert (read.best_benders_cost, read.solution_max.problem_type) == (pytest.approx(closed_form()), "investment wind")
    assert [wind.lb, wind.solution_min.invest, wind.solution_max.invest, wind.ub] == [0, *ours["ranges"]["wind"], 300]

    request.write_text('{"epsilon": 500, "projection": ["wint"]}')
    (fault,) = json_of("ranges", EXAMPLE, "--sensitivity-in", request, exit_status=2)["faults"]
    assert "sensitivity_in.json, key projection: 'wint'" in fault


def test_the_output_is_read_as_a_folder_or_an_archive(study):
    (study.parent / "problem-1-1.mps").write_text("Antares's own, without the candidates")
    archive = zipped(with_weights(study, [3, 3, 1, 1], 4))
    for model in (study.parent, archive):
        assert solved(model)["objective"] == pytest.approx(closed_form([0.75, 0.75, 0.25, 0.25]))
        assert find_model(model).uncertainty().distribution("given").outcomes == 2
    assert find_model(archive).files == [archive]

    (study / "problem-2-1.mps").unlink()
    assert f"there is no file {archive}/lp/problem-2-1.mps. Run Xpansion with --keepMps" in refusal(zipped(study))


def test_faulty_archives(study, monkeypatch):
    archive = zipped(study)
    with zipfile.ZipFile(archive, "a") as packed:
        packed.writestr("other/structure.txt", "")
    assert "several folders hold a model: lp, other" in refusal(archive)
    archive.write_bytes(archive.read_bytes()[:500])
    assert "cannot be unpacked" in refusal(archive)
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 10)
    assert "more than the limit" in refusal(zipped(study))


@pytest.mark.parametrize("is_listed_so", [False, True])
def test_xpress_files_get_the_advice_to_keep_mps(is_listed_so, study):
    for file in study.glob("problem*.mps"):
        file.rename(file.with_suffix(".svf"))
    if is_listed_so:
        edit(study / "structure.txt", ".mps", ".svf")
    for model in (study, zipped(study), study / "problem-1-1.svf"):
        assert "own format, which nothing else reads. Run Xpansion with --keepMps --problem-format MPS" in refusal(
            model
        )


@pytest.mark.parametrize(("key", "harmless", "refused"), [("MICRO_ITERATIONS", False, True), ("CACHE_PROBLEMS", 1, 2)])
def test_options_that_make_another_problem_are_refused(key, harmless, refused, study):
    assert json_of("check", with_options(study, **{key: harmless}))["status"] == "ok"
    assert f"options.json, {key}:" in refusal(with_options(study, **{key: refused}))


def test_a_weights_file_counts_without_options(study):
    (with_weights(study, [3, 3, 1, 1], 4) / "options.json").unlink()
    (study / "weights.txt").rename(study / "years.txt")
    assert solved(study)["objective"] == pytest.approx(closed_form([0.75, 0.75, 0.25, 0.25]))
    shutil.copy(study / "years.txt", study / "weights.txt")
    assert "2 weights files" in refusal(study)


def test_the_nodes_of_a_trajectory_stay_apart(study):
    lines = (study / "structure.txt").read_text().splitlines()
    for node in ("A", "B"):
        shutil.copytree(EXAMPLE, study / node)
    for week in WEEKS:
        (study / week).unlink()
    nodes = [f"./{node}/{line}" for node in "AB" for line in lines[2:]]
    (study / "structure.txt").write_text("\n".join(lines[:2] + nodes))
    weights = [f"./{node}/{week} {weight}" for node, weight in ("A4", "B1") for week in WEEKS]
    (study / "weights.txt").write_text("\n".join([*weights, "WEIGHT_SUM 10"]))
    with_options(study, SLAVE_WEIGHT="weights.txt")

    assert solved(study)["objective"] == pytest.approx(closed_form())
    years = hedgeplan.simulate(study, {"gas": 100, "wind": 80})
    assert years.scenario.tolist() == ["A/1", "A/2", "B/1", "B/2"]
    assert np.allclose(years.probability, [0.4, 0.4, 0.1, 0.1])
    with pytest.raises(InputError, match=r"is a trajectory study.* min-max does not apply"):
        hedgeplan.solve(study, "min-max")
    with pytest.raises(InputError, match=r"is a trajectory study.* Set dro.radii"):
        Study(Config(model=str(study)))
    assert Study(Config(model=str(study), dro={"radii": []})).strategies == ["stochastic-given"]


def test_a_weights_file_that_the_options_do_not_name_is_not_ignored_in_silence(study):
    with_options(with_weights(study, [3, 3, 1, 1], 4), SLAVE_WEIGHT="UNIFORM")
    assert "weights.txt: this would not be read" in refusal(study)
    assert solved(study / "options.json")["objective"] == pytest.approx(closed_form([0.25] * 4))
