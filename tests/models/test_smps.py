import csv
import gzip
import itertools
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, command, edit, json_of, shared
from fuzzing import outcomes_of_damage
from scipy import linalg, optimize, stats

import hedgeplan
from hedgeplan.errors import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.models.smps import stoch
from hedgeplan.uncertainty.sampling import Sampler

EXAMPLE = ROOT / "examples/smps"


@pytest.fixture
def plants(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "plants"))


def optimum(model, *more):
    return json_of("solve", model, "--method", "expected", "--gap", "1e-8", *more)["objective"]


def with_stoch(folder, *lines):
    (folder / "plants.sto").write_text("\n".join(["STOCH", *lines, "ENDATA"]))
    return folder


def published(name):
    with shared("instances/expected.csv").open() as table:
        return next(row for row in csv.DictReader(table) if row["name"] == name)


@pytest.mark.parametrize("name", ["lands", "bl42", "chem", "assets_small", "fxm2_6", "pgp2", "baa99"])
def test_public_instances_have_their_known_optima(name):
    model, row = shared("instances/smps") / name, published(name)
    solved = json_of("solve", model, "--method", "expected", "--gap", "1e-7")

    # The table's optimum of fxm2_6 is for probabilities that sum to 1.00002. Its note has the one for a sum of 1.
    expected = 18416.759028 if name == "fxm2_6" else float(row["optimum"])
    assert solved["objective"] == pytest.approx(expected, rel=1e-6)
    assert hedgeplan.load(model).uncertainty.distribution("given").outcomes == int(row["scenarios"])


@pytest.mark.parametrize(("name", "width"), [("20term", 0.02), ("storm", 0.02), ("ssn", 2.0)])
def test_bounds_from_small_samples_enclose_the_published_estimates(name, width):
    model, row = shared("instances/smps") / name, published(name)
    settings = ["sampling=latin-hypercube", "stochastic.evaluation_samples=300", "stochastic.value_samples=2"]
    settings += [
        "solver.absolute_gap=1"
    ]  # Small samples of ssn have optima near 0, which no relative gap settles soon.
    gap = json_of("gap", model, "--samples", 25, "--replications", 3, *(f"--set={setting}" for setting in settings))
    lowest, highest = (
        gap["lower_bound"] - gap["lower_bound_half_width"],
        gap["upper_bound"] + gap["upper_bound_half_width"],
    )

    assert lowest <= float(row["published"]) <= highest
    assert [gap["lower_bound"], gap["upper_bound"]] == pytest.approx([float(row["published"])] * 2, rel=width)
    assert hedgeplan.load(model).uncertainty.distribution("given").outcomes == int(row["scenarios"])


class RandomSmps:
    """A problem as a dictionary of its numbers, keyed by how the stoch file starts their lines."""

    plan, operation = ("x0", "x1", "x2"), ("y0", "y1", "y2", "y3")
    senses = (("r0", "L"), ("r1", "G"), ("r2", "E"), ("r3", "E"))

    def __init__(self, seed, kind, modifier):
        self.rng = rng = np.random.default_rng(seed)
        self.modifier, self.sign = modifier, -1 if seed % 4 == 3 else 1
        rows = [row for row, _ in self.senses]
        self.core = core = {f"{c} obj": rng.uniform(-3, 3) for c in (*self.plan, *self.operation)}
        core |= {
            f"{c} {r}": rng.uniform(-2, 2) * (rng.random() < 0.6) for c in self.plan + self.operation for r in rows
        }
        core |= {f"RIGHT {row}": rng.uniform(-4, 4) for row in ("obj", *rows)}
        core |= {"WIDE r0": -3.0, "WIDE r1": 2.0, "WIDE r2": rng.choice([-2.0, 2.0])}
        core |= {f"{side} B {y}": size for y in self.operation for side, size in (("LO", -2.0), ("UP", 5.0))}
        always = ["RIGHT obj", "x0 obj", "UP B y0", f"WIDE r{seed % 3}"]
        self.keys = list(dict.fromkeys([*always, *map(str, rng.choice(list(core), 12))]))
        self.lines = [f"{kind} DISCRETE {modifier}"]
        self.tables = {"INDEP": self._independent, "BLOCKS": self._blocks, "SCENARIOS": self._scenarios}[kind]()

    def _draw(self, key):
        """The number in the file, and the one that it leads to."""
        written = self.rng.uniform(0.5, 1.5)
        old = self.core[key]
        if self.modifier == "REPLACE":
            return (new := written * (old or 1.0)), new
        return written, old + written if self.modifier == "ADD" else old * written

    def _outcome(self, base, keys):
        drawn = {key: self._draw(key) for key in keys}
        self.lines += [f" {key} {written}" for key, (written, _) in drawn.items()]
        return base | {key: new for key, (_, new) in drawn.items()}

    def _independent(self):
        tables = []
        for key in self.keys[2 * (self.sign > 0) :][:5]:
            drawn = [(probability, *self._draw(key)) for probability in (0.3, 0.7)]
            self.lines += [f" {key} {written} {'TWO' * len(tables[:1])} {p}" for p, written, _ in drawn]
            tables.append([(p, {key: new}) for p, _, new in drawn])
        return tables

    def _blocks(self):
        tables = []
        for name, keys in (("A", self.keys[::2]), ("B", self.keys[1::2])):
            tables.append(table := [])
            for probability in (0.5, 0.2, 0.3):
                self.lines.append(f" BL {name} TWO {probability}")
                changed = [key for key in keys if not table or self.rng.random() < 0.5]
                table.append((probability, self._outcome(table[0][1] if table else {}, changed)))
        return tables

    def _scenarios(self):
        table = []
        for number, probability in enumerate(self.rng.dirichlet(np.ones(6))):
            parent = int(self.rng.integers(-1, number))
            self.lines.append(f" SC S{number} {'ROOT' if parent < 0 else f'S{parent}'} {probability} TWO")
            changed = [key for key in self.keys if self.rng.random() < 0.5]
            table.append((probability, self._outcome({} if parent < 0 else table[parent][1], changed)))
        return [table]

    def write(self, folder, explicit):
        def starting(word):
            return [f" {key} {value}" for key, value in self.core.items() if key.split()[0] == word and value]

        slacks = [f" {s}{row} obj {50 * self.sign} {row} {s}1" for row, _ in self.senses for s in "+-"]
        first = [*starting("x0"), " x0 budget 1", *starting("x1"), " x1 budget 1", *starting("x2")]
        later = [*itertools.chain(*map(starting, self.operation)), *slacks]
        rows = [" N obj", " L budget", *(f" {sense} {row}" for row, sense in self.senses)]
        periods = ["PERIODS", " x0 obj ONE", " y0 r0 TWO"]
        if explicit:
            stages = {line.split()[0]: "ONE" if line in first else "TWO" for line in first + later}
            periods = ["PERIODS EXPLICIT", " ONE", " TWO", "COLUMNS", *(f" {c} {s}" for c, s in stages.items())]
            periods += ["ROWS", " budget ONE", *(f" {row} TWO" for row, _ in self.senses)]
            first, later, rows = later, first, rows[::-1]
        core = ["OBJSENSE", " MAX" if self.sign < 0 else " MIN", "ROWS", *rows, "COLUMNS", *first, *later]
        core += ["RHS", " RIGHT budget 5", *starting("RIGHT"), "RANGES", *starting("WIDE"), "BOUNDS"]
        core += [" UP B x0 4", " UI B x1 4", " UP B x2 4", *starting("LO"), *starting("UP")]
        folder.mkdir(exist_ok=True)
        for name, lines in (("p.cor", core), ("p.tim", ["TIME", *periods]), ("p.sto", ["STOCH", *self.lines])):
            (folder / name).write_text("\n".join([*lines, "ENDATA"]))
        return folder

    def optimum(self):
        on_plan, constant, cost, bounds, sides, technology, recourse = 0, 0, [], [], [(-np.inf, 5)], [[1, 1, 0]], []
        for outcomes in itertools.product(*self.tables):
            p, at = (
                math.prod(p for p, _ in outcomes),
                self.core | {k: v for _, part in outcomes for k, v in part.items()},
            )
            on_plan += p * self.sign * np.array([at[f"{x} obj"] for x in self.plan])
            constant -= p * self.sign * at["RIGHT obj"]
            cost += [p * self.sign * at[f"{y} obj"] for y in self.operation] + [p * 50] * 8
            bounds += [(at[f"LO B {y}"], at[f"UP B {y}"]) for y in self.operation] + [(0, np.inf)] * 8
            technology += [[at[f"{x} {row}"] for x in self.plan] for row, _ in self.senses]
            part = [[at[f"{y} {row}"] for y in self.operation] for row, _ in self.senses]
            recourse.append(np.hstack([part, np.eye(4), -np.eye(4)]))
            for row, sense in self.senses:
                rhs, width = at[f"RIGHT {row}"], at.get(f"WIDE {row}", 0.0)
                sides.append(sorted([rhs, rhs + {"L": -abs(width), "G": abs(width), "E": width}[sense]]))
        matrix = np.hstack([technology, np.vstack([np.zeros(len(cost)), linalg.block_diag(*recourse)])])
        result = optimize.milp(
            np.r_[on_plan, cost],
            integrality=np.arange(3 + len(cost)) == 1,
            bounds=optimize.Bounds(*np.transpose([(0, 4)] * 3 + bounds)),
            constraints=optimize.LinearConstraint(matrix, *np.transpose(sides)),
            options={"mip_rel_gap": 0},
        )
        return result.fun + constant


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("modifier", ["REPLACE", "ADD", "MULTIPLY"])
@pytest.mark.parametrize("kind", ["INDEP", "BLOCKS", "SCENARIOS"])
def test_agrees_with_an_extensive_form_built_apart(kind, modifier, seed, tmp_path):
    random = RandomSmps(seed + 4 * len(kind + modifier), kind, modifier)
    assert optimum(random.write(tmp_path, explicit=seed % 2)) == pytest.approx(random.optimum(), rel=1e-6)


def test_each_random_entry_is_a_parameter_at_its_mean(plants):
    edit(plants / "plants.sto", "    WIND      WINDCAP   -0.55", "    WIND WINDCAP -0.55 COST 22\n    RHS BUDGET 6000")
    parameters = hedgeplan.load(plants).uncertainty.parameters

    assert {p.name: (p.low, p.nominal, p.high, p.stage) for p in parameters} == {
        "rhs.DEMAND": (80, pytest.approx(102), 140, 2),
        "coefficient.WIND.WINDCAP": (-0.55, pytest.approx(-0.35), -0.15, 2),
        "cost.BURN": (60, 67.5, 90, 2),
        "cost.WIND": (18, 19, 22, 2),
    }


def test_continuous_distributions_have_their_moments(plants):
    lines = ["INDEP NORMAL", " RHS DEMAND 100 OPERATE 25", "INDEP UNIFORM MULTIPLY", " WIND WINDCAP 0.5 OPERATE 1.5"]
    uncertainty = hedgeplan.load(with_stoch(plants, *lines)).uncertainty
    demand, wind = Sampler(uncertainty, 1).cover("given", uncertainty.parameters, 4000, "test").values.T

    assert stats.kstest(demand, stats.norm(100, 5).cdf).pvalue > 0.01
    assert stats.kstest(wind, stats.uniform(-0.525, 0.35).cdf).pvalue > 0.01


def test_a_stoch_file_without_randomness_gives_the_changed_core(plants):
    # Wind gives a MWh for 18 / 0.35, and gas for 70.
    assert optimum(with_stoch(plants, "INDEP DISCRETE")) == pytest.approx(100 * 18 / 0.35)
    assert optimum(with_stoch(plants, "INDEP DISCRETE", " UP BOUND WIND 0 BUILD 1")) == pytest.approx(100 * 70)


def test_an_infeasible_or_unbounded_problem_exits_with_3(plants):
    edit(plants / "plants.cor", "BOUNDS", "BOUNDS\n UP BOUND IMPORT 0\n UP BOUND GAS 10")
    assert json_of("solve", plants, "--method", "expected", exit_status=3)["status"] == "infeasible"
    edit(plants / "plants.cor", " UP BOUND IMPORT 0\n", "")
    with_stoch(plants, "INDEP DISCRETE", " IMPORT COST -1 0.5", " IMPORT COST 200 0.5")
    assert json_of("solve", plants, "--method", "expected", exit_status=3)["status"] == "unbounded"


def test_names_that_differ_only_in_case_stay_apart_in_a_plan(plants, tmp_path):
    for file in plants.iterdir():
        file.write_text(file.read_text().replace(" WIND ", " gas  "))
    solved = json_of("solve", plants, "--method", "expected", "--out", tmp_path / "plan.csv")
    simulated = hedgeplan.simulate(plants, tmp_path / "plan.csv")

    assert list(solved["plan"]) == ["GAS", "gas~2"]
    total = simulated.probability @ (simulated.investment_cost + simulated.operation_cost)
    assert total == pytest.approx(solved["objective"])


def test_the_files_are_found_from_the_folder_or_any_of_them(plants):
    expected = optimum(plants)
    (plants / "plants.cor").rename(plants / "PLANTS.MPS")
    (plants / "plants.tim").rename(plants / "stages.time")
    (plants / "plants.stoch.gz").write_bytes(gzip.compress((plants / "plants.sto").read_bytes()))
    (plants / "plants.sto").rename(plants / "._plants.sto")

    for model in (plants, *find_model(plants).files):
        assert optimum(model) == expected


def test_several_stoch_files_may_share_a_core(plants):
    (plants / "plants-mean.sto").write_text("STOCH\nENDATA")
    for decoy in ("other.cor", "plants.mps"):
        (plants / decoy).write_text("")

    assert optimum(plants / "plants-mean.sto") == pytest.approx(100 * 18 / 0.35)
    assert "2 stoch files: plants-mean.sto, plants.sto. Name one" in command("check", plants).stderr
    (plants / "plants.tim").unlink()
    assert "there is no time file" in command("check", plants / "plants.sto").stderr


@pytest.mark.parametrize(
    ("ending", "old", "new", "message"),
    [
        ("tim", "ENDATA", "    IMPORT DEMAND LATER\nENDATA", "line 2: the problem has 3 stages"),
        ("tim", "BURN ", "BURNT", "line 4: unknown column 'BURNT'. Did you mean 'BURN'"),
        ("tim", "GASCAP ", "WINDCAP", "first-stage row 'GASCAP' holds the second-stage column 'BURN'"),
        ("cor", "BOUNDS", "BOUNDS\n UI BOUND BURN 500", "second-stage variable 'BURN' is integer"),
        ("sto", "0.3\n", "0.4\n", "line 3: the probabilities of this entry sum to 1.1"),
        ("sto", "0.3\n", "-0.3\n", "line 3: the probability is -0.3"),
        ("sto", "140 ", "1,4 ", "line 5: '1,4' is not a number"),
        ("sto", "140            OPERATE", "140 LATER", "line 5: unknown period 'LATER'"),
        ("sto", "BURN      COST      90", "BURM COST 90", "line 13: unknown column .* Did you mean 'BURN'"),
        ("sto", "BURN      COST      90", "RHS DEMAND 90", "line 8: rhs.DEMAND is already random, from .* line 3"),
        ("sto", "BURN      COST      90", "RHS BUDGET 90", "rhs.BUDGET is in the first stage"),
        ("sto", "BURN      COST      90", "UP BOUND BURN 90", "leave upper.BURN without a finite value"),
        ("sto", "BURN      COST      90", "WIND WINDCAP -1", "line 13: this entry already has a value"),
        ("sto", "INDEP         DISCRETE", "INDEP GAMMA", "line 2: INDEP GAMMA is not supported"),
        ("sto", "BLOCKS        DISCRETE", "CHANCE", "line 7: CHANCE sections are not supported"),
        ("sto", "ENDATA", "SCENARIOS\n SC B A 1 OPERATE\nENDATA", "line 17: unknown parent 'A'"),
    ],
)
def test_a_fault_is_named_with_its_place(ending, old, new, message, plants):
    edit(plants / f"plants.{ending}", old, new)
    with pytest.raises(InputError, match=message) as refusal:
        hedgeplan.check(plants)
    assert len(refusal.value.faults) == 1


def test_faults_of_the_time_and_stoch_files_come_together(plants):
    edit(plants / "plants.tim", "BURN ", "BURNT")
    edit(plants / "plants.sto", "DEMAND    80", "DEMANT    80")
    assert len(json_of("check", plants, exit_status=2)["faults"]) == 2


def test_rounded_probabilities_are_scaled_to_one(plants):
    edit(plants / "plants.cor", "WIND      300", "WIND 0\n UP BOUND GAS 0")
    with_stoch(plants, "INDEP DISCRETE", *(f" RHS DEMAND {demand} 0.33" for demand in (1, 2, 3)))

    assert optimum(plants) == pytest.approx(2 * 200)


@pytest.mark.parametrize("limit", ["MAX_RANDOM_NUMBERS", "MAX_OUTCOMES", "MAX_TABLE_VALUES"])
def test_sizes_beyond_the_limits_are_refused(limit, monkeypatch):
    monkeypatch.setattr(stoch, limit, 2)
    with pytest.raises(InputError, match="limit of 2"):
        hedgeplan.check(EXAMPLE)


@pytest.mark.parametrize("kind", ["INDEP", "BLOCKS", "SCENARIOS"])
def test_damaged_files_are_read_or_refused(kind, tmp_path):
    model = RandomSmps(0, kind, "ADD").write(tmp_path / "whole", explicit=kind == "BLOCKS")
    assert min(outcomes_of_damage(model, tmp_path / "damaged", 200)) > 10


def test_a_random_first_stage_cost_counts_in_the_worst_case(plants):
    dear = optimum(with_stoch(plants, "INDEP DISCRETE", " WIND COST 30 OPERATE 1"))
    with_stoch(plants, "INDEP DISCRETE", " WIND COST 10 OPERATE 0.5", " WIND COST 30 OPERATE 0.5")
    assert json_of("solve", plants, "--method", "min-max", "--gap", "1e-8")["objective"] == pytest.approx(dear)
    assert optimum(plants) < 0.99 * dear
