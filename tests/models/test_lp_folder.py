import bz2
import gzip
import lzma
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, command, edit, json_of, shared
from fuzzing import outcomes_of_damage
from scipy.linalg import block_diag
from scipy.optimize import linprog

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.models.lp_folder import exports, source
from hedgeplan.models.lp_folder.patterns import family_of
from hedgeplan.tables import text as text_files

EXAMPLE = ROOT / "examples/lp"
CAPACITY = "--first-stage", "capacity(*"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "lp"))


def optimum(model, *more):
    return json_of("solve", model, "--gap", "1e-8", *more)["objective"]


def refusal(model, *more):
    return " ".join(json_of("check", model, *more, exit_status=2)["faults"])


def written(folder, **texts):
    for name, text in texts.items():
        (folder / ".".join(name.rsplit("_", 1))).write_text(text)
    return folder


@pytest.mark.parametrize(
    ("name", "pattern", "columns", "expected", "wait_and_see"),
    [
        ("calliope", [], 30, 268_402.7540, 216_909.1091),
        ("osemosys", "NewCapacity(*,199?)", 210, 34_340.5400, 32_132.4617),
        ("linopy", "capacity(*", 3, 55_977_762.51, 52_855_031.35),
    ],
)
def test_real_exports_have_their_known_optima(name, pattern, columns, expected, wait_and_see):
    problem = hedgeplan.load(shared("lp") / name, config=hedgeplan.load_config(settings={"first_stage": pattern}))
    solution = hedgeplan.solve(problem)

    assert (len(solution.plan), solution.objective) == (columns, pytest.approx(expected, rel=1e-6))
    assert hedgeplan.solve(problem, "wait-and-see").objective == pytest.approx(wait_and_see, rel=1e-6)


@pytest.mark.parametrize(
    ("file", "cause", "mend"),
    [
        ("calliope_default_mid.lp.gz", "are positions", "verbose_strings()"),
        ("calliope_default_nobattery.lp.gz", "are positions", "verbose_strings()"),
        ("calliope_milp.lp.gz", "24 of 'variables(operating_units)(*'", "integer_dispatch"),
        ("glpsol_names.lp", "x_5, x_6, x_7", "--wfreemps"),
        ("linopy_named_unreadable.lp.gz", "line 8: HiGHS cannot read", '"s.mps", explicit_coordinate_names=True'),
    ],
)
def test_a_trap_is_refused_with_its_cause_and_its_mend(file, cause, mend):
    message = refusal(shared("lp/traps") / file)
    assert cause in message
    assert mend in message


def test_brackets_are_literal(tmp_path):
    text = shared("lp/traps/glpsol_names.mps").read_text().replace("ROWS", "OBJSENSE MIN\nROWS")
    solved = json_of("solve", written(tmp_path, a_mps=text), "--first-stage", "NewCapacity[*]")
    assert (solved["objective"], len(solved["plan"]), solved["plan"]["NewCapacity['Köln']"]) == (7, 7, 1)


def test_what_matched_and_what_did_not_is_shown_by_family():
    calliope = shared("lp/calliope")
    assert "has Calliope's names" in command("check", calliope).stderr
    assert "adapt to each scenario: 3 of 'variables(area_use)(*'" in refusal(calliope, "--first-stage", "*_cap*")
    result = command("check", calliope, "--first-stage", "*_cap*", "--not-first-stage", "*(area_use)*")
    assert ["variables(area_use)(*", "0", "3"] in map(str.split, result.stdout.splitlines())
    assert "--first-stage 'NewCapacity(*,199?)'" in refusal(shared("lp/osemosys"))


def test_patterns_repeat_and_exclude():
    flags = *CAPACITY, "--first-stage", "output(???,*", "--not-first-stage", "*,night)"
    assert [tuple(family.values()) for family in json_of("check", EXAMPLE, *flags)["families"]] == [
        ("capacity(*", 2, 0),
        ("output(*", 1, 3),
        ("unserved(*", 0, 2),
    ]
    assert json_of("check", EXAMPLE, "--set", "first_stage=output(gas,day)")["first_stage_variables"] == 1
    assert "Try --first-stage 'capacity(*'" in refusal(EXAMPLE)
    assert "'capacity[*' matches no column" in refusal(EXAMPLE, *CAPACITY, "--first-stage", "capacity[*")
    assert "'sun' matches no column" in refusal(EXAMPLE, *CAPACITY, "--not-first-stage", "sun")
    assert "leaves no column" in refusal(EXAMPLE, *CAPACITY, "--not-first-stage", "*")
    assert "has its own first stage" in refusal(ROOT / "examples/xpansion", *CAPACITY)


@pytest.mark.parametrize(
    ("name", "family"),
    [("flow_gas_1", "flow_*"), ("gen12", "gen*"), ("VAR_NCAP(R,2030)", "VAR_NCAP(*"), ("z", "z"), ("a[1]", "a[*")],
)
def test_families(name, family):
    assert family_of(name) == family


def random_folder(folder, rng):
    """Costs, bounds, rows and the order of the columns all differ. Returns each file's numbers, x first."""
    programs = []
    for scenario in range(3):
        later = 2 + scenario
        names = ["cap(a)", "cap(b)", "cap(c)", *(f"y({k})" for k in range(later))]
        cost, constant = np.r_[5.0, rng.uniform(1, 3, 2), rng.uniform(2, 9, later)], rng.uniform(-5, 5)
        rows = np.vstack([rng.uniform(0, 1, (3, 3 + later)), np.eye(1, 3 + later, 1), np.arange(3 + later) < 3])
        sides = np.r_[rng.uniform(5, 9, 3), rng.uniform(0, 2), 3]
        bounds = [(rng.uniform(0, 1), rng.uniform(3, 6)) for _ in range(3)] + [(0, 1e3)] * later
        order = rng.permutation(len(names))

        def terms(row, order=order, names=names):
            return " ".join(f"+ {row[j]:.17g} {names[j]}" for j in order if row[j])

        lines = ["min", terms(cost), rf"\* constant term = {constant!r} *\ ", "st"]
        lines += [f"{terms(row)} >= {side:.17g}" for row, side in zip(rows, sides, strict=True)]
        lines += ["bounds", *(f"{low} <= {name} <= {high}" for name, (low, high) in zip(names, bounds, strict=True))]
        (folder / f"0{scenario}.lp").write_text("\n".join([*lines, "end"]))
        programs.append((cost, constant, rows, sides, np.array(bounds)))
    return programs


def merged_optimum(programs, weights):
    costs, constants, rows, sides, bounds = zip(*programs, strict=True)
    shared_bounds = np.c_[np.max([b[:3, 0] for b in bounds], axis=0), np.min([b[:3, 1] for b in bounds], axis=0)]
    cost = np.concatenate([weights @ np.array([c[:3] for c in costs]), *map(np.dot, weights, (c[3:] for c in costs))])
    matrix = np.hstack([np.vstack([part[:, :3] for part in rows]), block_diag(*(part[:, 3:] for part in rows))])
    limits = np.vstack([shared_bounds, *(part[3:] for part in bounds)])
    return linprog(cost, -matrix, -np.concatenate(sides), bounds=limits).fun + weights @ constants


@pytest.mark.parametrize("seed", range(6))
def test_first_stage_costs_bounds_and_rows_may_differ(seed, tmp_path):
    programs, pattern = random_folder(tmp_path, np.random.default_rng(seed)), ("--first-stage", "cap(*")
    (tmp_path / "Weights.csv").write_text("Scenario;Weight;Note\n02;1;rare\n00;5\n01;2,0\n")
    (tmp_path / "weights.py").write_text("# The script that made the table.")
    weights = np.array([5, 2, 1]) / 8
    alone = [merged_optimum([program], np.ones(1)) for program in programs]

    for algorithm in ("benders", "extensive"):
        found = optimum(tmp_path, *pattern, "--set", f"solver.algorithm={algorithm}")
        assert found == pytest.approx(merged_optimum(programs, weights))
    assert optimum(tmp_path, *pattern, "--method", "wait-and-see") == pytest.approx(weights @ alone)
    assert json_of("check", tmp_path, *pattern)["first_stage_constraints"] == 1


def test_a_scenario_pays_its_own_price_for_the_plan(tmp_path):
    written(tmp_path, **{f"{name}_lp": f"min\n {price} a + 9 b\nst\n a + b >= 2\nend" for name, price in ("p1", "q7")})
    assert optimum(tmp_path, "--first-stage", "a", "--method", "min-max") == pytest.approx(14)
    assert optimum(tmp_path, "--first-stage", "a") == pytest.approx(8)


def test_integers_maximising_and_constants(tmp_path):
    written(tmp_path, a_lp="max\n -3 units - 10 short + 50\nst\n 2 units + short >= 3\ngeneral\n units\nend")
    assert optimum(tmp_path, "--first-stage", "units") == pytest.approx(-44)
    assert "'units' is an integer outside the first stage" in refusal(tmp_path, "--first-stage", "short")

    mps = "NAME\nROWS\n N cost\n G need\nCOLUMNS\n size cost 1 need 1\nRHS\n R need 1 cost 3\nENDATA\n"
    for header, total in (
        ("", -2),
        ("* Problem:\n* Class:      LP\nOBJSENSE MIN\n", 4),
    ):  # The second is what glpsol finds.
        assert optimum(written(tmp_path, b_mps=header + mps) / "b.mps", "--first-stage", "size") == total


@pytest.mark.parametrize("head", ["*SENSE:Maximize\nNAME", "NAME\nOBJSENSE MAXIMIZE", "NAME\nOBJSENSE\n MAX"])
def test_every_way_to_maximise_in_mps(head, tmp_path):
    body = "ROWS\n N gain\n L room\nCOLUMNS\n size gain 2 room 1\nRHS\n R room 3\nENDATA\n"
    assert optimum(written(tmp_path, a_mps=f"{head}\n{body}"), "--first-stage", "size") == -6


def test_pyomos_integer_without_a_limit_in_mps(tmp_path):
    body = "ROWS\n N cost\n G need\nCOLUMNS\n units cost 1 need 1\nRHS\n R need 2.5\n"
    written(tmp_path, a_mps=f"NAME\n{body}BOUNDS\n LI B units 0\n UI B units 10E20\nENDATA\n")
    assert optimum(tmp_path, "--first-stage", "units") == 3


def test_gurobis_square_brackets_in_lp_format(tmp_path):
    text = "Minimize\n 3 cap[gas,1] + 9 short[0]\nSubject To\n need[0]: cap[gas,1] + short[0] >= 2\nEnd"
    assert json_of("solve", written(tmp_path, a_lp=text), "--first-stage", "cap[*")["plan"] == {"cap[gas,1]": 2}
    written(tmp_path, a_lp=text.replace("gas,1", "gas-new"))
    assert json_of("solve", tmp_path, "--first-stage", "cap[*")["plan"] == {"cap[gas-new]": 2}


def test_what_lies_in_the_folder_and_is_not_read_is_refused(folder):
    shutil.copytree(EXAMPLE, folder / "more")
    written(folder, uncertainty_csv="parameter,low,high\n", year_weights_csv="scenario,weight\n")
    message = refusal(folder, *CAPACITY)
    assert all(
        f"{name}: this would not be read" in message for name in ("more/calm.lp", "uncertainty.csv", "year_weights.csv")
    )


def test_linopys_running_labels_do_not_count(tmp_path):
    for name, first in (("a", 0), ("b", 480)):
        text = f"min\n 3 cap(gas)#{first} + 9 short#{first + 1}\nst\n cap(gas)#{first} + short#{first + 1} >= 2\nend"
        written(tmp_path, **{f"{name}_lp": text})
    assert json_of("solve", tmp_path, "--first-stage", "cap(gas)")["plan"] == {"cap(gas)": 2}


def test_packing_and_encoding_change_nothing(folder, tmp_path):
    expected = optimum(EXAMPLE, *CAPACITY)
    archive = shutil.make_archive(tmp_path / "all", "zip", tmp_path, "lp")
    assert optimum(archive, *CAPACITY) == expected
    assert find_model(archive).outline({}).uncertainty.distribution("given").outcomes == 3

    for file, (ending, packing) in zip(
        sorted(folder.iterdir()), {"GZ": gzip, "bz2": bz2, "xz": lzma}.items(), strict=True
    ):
        content = file.read_text().replace("\n", "\r\n").encode("utf-8-sig")
        file.with_suffix(f".LP.{ending}").write_bytes(packing.compress(content))
        file.unlink()
    assert optimum(folder, *CAPACITY) == expected

    with zipfile.ZipFile(folder / "calm.lp.zip", "w") as packed:
        packed.write(EXAMPLE / "calm.lp", "calm.lp")
    assert "are both the scenario 'calm'" in refusal(folder, *CAPACITY)
    (folder / "calm.LP.GZ").rename(folder / "calm.lp.old")
    assert optimum(folder, *CAPACITY) == expected


def test_small_and_large_numbers_are_kept(tmp_path):
    written(tmp_path, a_lp="min\n 1e22 a + b\nst\n 1e-11 a + 1e17 b + 1e-14 c >= 1\nend")
    program = exports.read_export(tmp_path / "a.lp")

    assert (program.cost.tolist(), program.matrix.data.tolist()) == ([1e22, 1, 0], [1e-11, 1e17, 1e-14])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity(wind)", "capacity(sun)", "calm.lp: it lacks the first-stage column 'capacity.wind.'"),
        ("capacity(wind)", "capacity(wind-onshore)", "'capacity.wind' is only a piece of a name"),
        ("<= 400", "+ 5 <= 400", "line 6: HiGHS cannot read this as it stands: a constant on the left"),
        ("\nend", "", "expected `end`"),
        ("\nend", "\nbounds\n 2 <= capacity(gas) <= 1\nend", "no value lies between the bounds"),
        ("\nend", "\ngeneral\n capacity(gas)\nend", "usual.lp: 'capacity.gas.' is continuous here"),
        ("\nend", "\nbounds\n unserved(day) <= 9\nsemi-continuous\n unserved(day)\nend", "is semi-continuous"),
        ("cost: ", "cost: [ spill^2 ]/2 + ", "quadratic terms"),
        ("minimize", "maximize", "another file's is minimised"),
        ("subject to", "\\* constant term = lots *\\\nsubject to", "'lots' is not a number"),
    ],
)
def test_a_fault_is_named_with_its_file(old, new, message, folder):
    edit(folder / "calm.lp", old, new)
    with pytest.raises(InputError, match=message):
        hedgeplan.check(folder, config=hedgeplan.load_config(settings={"first_stage": "capacity(*"}))


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("a_lp", "min\n x2 + x3 + ONE_VAR_CONSTANT\nst\n x2 + x3 >= 1\nend", "symbolic_solver_labels"),
        ("a_lp", "min\n Generator-p_nom(a)#1\nst\n p_nom(a)#1 >= 1\nend", "only a piece of a name"),
        ("a_lp", "min\n cap(a)#1 + cap(a)#2\nst\n cap(a)#1 >= 1\nend", "two columns are called 'cap(a)'"),
        ("a_lp", "", "finds no linear program"),
        ("a_mps", "NAME\nROWS\n N o\nCOLUMNS\n a o 1\n a typo 1\nENDATA\n", "cannot read this as it stands"),
        ("a_mps", "NAME\nROWS\n N o\n G r\nCOLUMNS\n a o 1\n b o 1\n a r 1\nENDATA\n", "cannot read this as it stands"),
        (
            "a_mps",
            "* Problem: g\n* Class: LP\nOBJSENSE MIN\nROWS\n N o\nCOLUMNS\n a o 1\n C0000002 o 1\nENDATA\n",
            "C0000002",
        ),
    ],
)
def test_a_file_that_would_be_misread_is_refused(file, text, message, tmp_path):
    assert message in refusal(written(tmp_path, **{file: text}), "--first-stage", "*")


def test_faulty_weights(folder):
    (folder / "weights.csv").write_text("scenario,weight\ncalm,1\nusual,1\nwimdy,1\n")
    assert "Did you mean 'windy'" in refusal(folder, *CAPACITY)
    assert folder / "weights.csv" in find_model(folder).files


def test_names_with_commas_go_through_plans_and_ranges(tmp_path):
    flags, plan = (*CAPACITY, "--first-stage", "output(gas,night)"), tmp_path / "plan.csv"
    best = optimum(EXAMPLE, *flags, "--out", plan)
    years = json_of("simulate", EXAMPLE, *flags, "--plan", plan)
    assert years["scenario"] == ["calm", "usual", "windy"]
    assert np.mean(np.add(years["investment_cost"], years["operation_cost"])) == pytest.approx(best)
    ranges = json_of("ranges", EXAMPLE, *flags, "--candidates", "output(gas,night),capacity(gas)")["ranges"]
    assert ranges.keys() == {"output(gas,night)", "capacity(gas)", "investment_cost"}


@pytest.mark.parametrize(("module", "limit"), [(text_files, "MAX_FILE_BYTES"), (source, "MAX_FILES")])
def test_sizes_beyond_the_limits_are_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    assert "than the limit" in refusal(EXAMPLE, *CAPACITY)


def test_damaged_files_are_read_or_refused(folder, tmp_path):
    for file in folder.iterdir():
        edit(file, "capacity(", "InvestmentFlowBlock_invest(")
    assert min(outcomes_of_damage(folder, tmp_path / "damaged", 100)) > 10
