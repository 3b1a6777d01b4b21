import json
import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import ROOT, command, edit, json_of
from pyomo.gdp import Disjunction
from scipy import stats

import hedgeplan
from hedgeplan import InputError, Model, Uncertain
from hedgeplan.models.kinds import find_model
from hedgeplan.models.pyomo.user_file import run_build
from hedgeplan.store.artifacts import Provenance
from hedgeplan.store.snapshots import read_problem, write_snapshot
from hedgeplan.uncertainty.sampling import Sampler

FARMER, STORAGE = ROOT / "examples/farmer.py", ROOT / "examples/storage.py"
EXACT = hedgeplan.load_config(None, {"solver.gap": 1e-9})


def by_pyomo(build, table):
    """The extensive form, from a copy of the user's model for each scenario. Nothing in it is compiled."""
    whole, cost = pyo.ConcreteModel(), 0
    whole.same = pyo.ConstraintList()
    plans = []
    for s, row in table.iterrows():
        declared = build()
        for name, value in row.drop("weight").items():
            declared.model.find_component(name).set_value(value)
        (objective,) = declared.model.component_data_objects(pyo.Objective)
        objective.deactivate()
        cost += row.weight / table.weight.sum() * objective.expr
        plans.append({v.name: v for component in declared.first_stage for v in component.values()})
        whole.add_component(f"s{s}", declared.model)
        for name, variable in plans[-1].items() if s else ():
            whole.same.add(variable == plans[0][name])
    whole.units = pyo.Var(list(declared.unit_sizes), within=pyo.Integers)
    for name, size in declared.unit_sizes.items():
        whole.same.add(plans[0][name] == size * whole.units[name])
    whole.cost = pyo.Objective(expr=cost)
    pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(whole, options={"mip_rel_gap": 0}))
    return pyo.value(whole.cost)


def newsvendor():
    m = pyo.ConcreteModel()
    m.demand, m.price = pyo.Param(initialize=10, mutable=True), pyo.Param(initialize=1, mutable=True)
    m.stock, m.bought = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, None))
    m.served = pyo.Constraint(expr=m.stock + m.bought >= m.demand)
    m.cost = pyo.Objective(expr=m.price * m.stock + 3 * m.bought)
    return m


def declared(m, **changes):
    return Model(m, **{"first_stage": [m.stock], "uncertain": [Uncertain(m.demand, 5, 15)]} | changes)


def faults_of(model):
    with pytest.raises(InputError) as raised:
        model.compile() if isinstance(model, Model) else hedgeplan.load(model)
    return raised.value.faults


def written(path, text):
    path.write_text(textwrap.dedent(text).lstrip())
    return path


@pytest.mark.parametrize(
    ("method", "published"), [("expected", -108_390), ("wait-and-see", -115_406), ("deterministic", -118_600)]
)
def test_the_farmer_has_the_textbook_values(method, published):
    answer = json_of("solve", FARMER, "--method", method, "--gap", 1e-7)
    assert answer["objective"] == pytest.approx(published, abs=0.5)
    if method == "expected":
        assert answer["plan"] == pytest.approx({"area[wheat]": 170, "area[corn]": 80, "area[beets]": 250})


def test_the_storage_example_agrees_with_pyomo():
    problem = hedgeplan.load(STORAGE)
    sample = Sampler(problem.uncertainty, 3).draw("given", problem.uncertainty.parameters, 5, "test")
    table = pd.DataFrame(sample.values, columns=sample.names).assign(weight=[1, 2, 3, 2, 0.01])
    solution = hedgeplan.solve(problem, "expected", scenarios=table, config=EXACT)
    assert solution.objective == pytest.approx(by_pyomo(lambda: run_build(STORAGE)[0], table), rel=1e-7)

    tested = hedgeplan.simulate(problem, solution.plan, scenarios=table)
    total = tested.investment_cost + tested.operation_cost + 3 * tested.shortage
    assert np.average(total, weights=table.weight) == pytest.approx(solution.objective, rel=1e-7)
    assert tested.emissions.to_numpy() == pytest.approx(0.2 * tested.operation_cost / (table.gas_price / 1000))
    assert (problem.units["capacity[gas]"], problem.units["capacity[battery]"]) == ("MW", "MWh")


@pytest.mark.parametrize("seed", range(6))
def test_uncertainty_may_sit_anywhere(seed):
    places = ["invest", "run", "fixed", "least", "most", "floor", "cap", "need", "t", "w", "budget", "zero"]

    def build():
        m = pyo.ConcreteModel()
        m.p = pyo.Param(places, initialize=lambda _, k: float(k != "zero"), mutable=True)
        p = m.p
        m.x = pyo.Var(range(4), within=pyo.NonNegativeReals)
        m.x[0].setlb(p["least"] - 0.9)
        m.x[1].setub(2 * p["most"])
        m.x[3].fix(0.5)
        m.y = pyo.Var(within=pyo.NonNegativeReals, bounds=(p["floor"] - 1, None))
        m.z, m.v = pyo.Var(bounds=(0, p["cap"])), pyo.Var(bounds=(0, None))
        m.link = pyo.Constraint(expr=m.v <= p["t"] * m.x[2] + m.x[1] + p["zero"] * m.x[0] + p["t"] * m.x[3])
        m.need = pyo.Constraint(expr=(9 * p["need"], m.v / p["w"] + m.y + m.z, 40))
        m.budget = pyo.Constraint(expr=p["budget"] * m.x[2] <= 4)
        m.cost = pyo.Objective(
            expr=4 * m.x[0] + 0.1 * m.x[1] + p["invest"] ** 2 * m.x[2] + m.x[3] + 7 * p["run"] * m.y + m.z + p["fixed"]
        )
        return Model(m, [m.x], [Uncertain(m.p)], scenarios=table)

    rng = np.random.default_rng(seed)
    values = np.r_[[[0.5] * 12, [1.5] * 12], rng.uniform(0.5, 1.5, (3, 12))]
    table = pd.DataFrame(rng.permuted(values, axis=0), columns=[f"p[{k}]" for k in places])
    table = table.assign(**{"p[zero]": table["p[zero]"] - 1, "weight": rng.uniform(0.1, 1, 5)})
    solution = hedgeplan.solve(build().compile(), "expected", config=EXACT)
    assert solution.objective == pytest.approx(by_pyomo(build, table), rel=1e-7)


def test_a_first_stage_cost_follows_the_scenarios_unless_it_is_of_stage_one_and_kept_nominal():
    m, table = newsvendor(), pd.DataFrame({"price": [1.0, 1.8]})
    for stage, first_stage, cost in [(2, "nominal", 14), (1, "sampled", 14), (1, "nominal", 10)]:
        config = hedgeplan.load_config(None, {"uncertainty.first_stage": first_stage})
        problem = declared(m, uncertain=[Uncertain(m.price, 0, 2, stage=stage)]).compile()
        assert hedgeplan.solve(problem, "expected", scenarios=table, config=config).objective == pytest.approx(cost)


@pytest.mark.parametrize(("stages", "cost"), [("neither", 10), ("both", 15)])
def test_either_stage_may_be_empty(stages, cost):
    m = newsvendor()
    first_stage = [m.stock, m.bought] if stages == "both" else []
    problem = declared(m, first_stage=first_stage, scenarios=[{"demand": 5}, {"demand": 15}]).compile()
    assert hedgeplan.solve(problem, "expected").objective == pytest.approx(cost)
    assert hedgeplan.solve(problem, "deterministic").objective == pytest.approx(10)


@pytest.mark.parametrize(("allowed", "stock"), [(True, 10), (False, 15)])
def test_declaring_shortage_changes_the_plan_only_when_asked(allowed, stock):
    m = newsvendor()
    scenarios = [{"demand": 10, "weight": 9}, {"demand": 15, "weight": 1}]
    model = declared(m, scenarios=scenarios, shortage=m.bought, sheddable_demand=m.demand, plan_for_shortage=allowed)
    plan = hedgeplan.solve(model.compile(), "expected").plan
    assert plan == pytest.approx({"stock": stock})
    tested = hedgeplan.simulate(model.compile(), plan, scenarios=pd.DataFrame({"demand": [20]}))
    assert tested.shortage_share[0] == pytest.approx(1 - stock / 20)


def test_the_given_distribution_is_what_was_declared(tmp_path):
    write_snapshot(tmp_path / "problem.parquet", hedgeplan.load(STORAGE), Provenance(), {})
    uncertainty = read_problem(tmp_path / "problem.parquet").uncertainty
    sample = Sampler(uncertainty, 1).draw(uncertainty.defaults[0], uncertainty.parameters, 4000, "test")
    drawn = dict(zip(sample.names, sample.values.T, strict=True))
    laws = {
        "demand": stats.truncnorm(-0.2 / 0.07, 0.2 / 0.07, 1, 0.07),
        "weather[wind]": stats.uniform(0.6, 0.8),
        "round_trip": stats.triang(2 / 3, 0.8, 0.12),
    }
    assert all(stats.kstest(drawn[name], law.cdf).pvalue > 0.001 for name, law in laws.items())
    assert stats.spearmanr(drawn["demand"], drawn["gas_price"]).statistic == pytest.approx(0.5, abs=0.04)


def test_a_table_and_a_range_combine():
    m = newsvendor()
    uncertain = [Uncertain(m.demand), Uncertain(m.price, 0.5 * m.price, 2)]
    uncertainty = declared(m, uncertain=uncertain, scenarios=[{"demand": 4}, {"demand": 12}]).compile().uncertainty
    demand, price = Sampler(uncertainty, 1).cover("given", uncertainty.parameters, 50, "test").values.T
    assert [(p.low, p.high) for p in uncertainty.parameters] == [(4, 12), (0.5, 2)]
    assert (set(demand), len(set(price))) == ({4, 12}, 50)


def test_a_sum_over_thousands_of_parameters_compiles():
    m = newsvendor()
    m.hourly = pyo.Param(range(3000), initialize=0.01, mutable=True)
    m.served.set_value(m.stock + m.bought >= sum(m.hourly.values()))
    problem = declared(m, uncertain=[Uncertain(m.hourly, 0, 0.02)]).compile()
    assert hedgeplan.solve(problem).objective == pytest.approx(30)


def test_every_fault_of_a_model_is_named_at_once():
    m = newsvendor()
    m.rigid, m.frozen = pyo.Param(initialize=2.0), pyo.Param([1], initialize=2.0)
    m.empty, m.missing = pyo.Param(mutable=True), pyo.Param(initialize=np.nan, mutable=True)
    m.on, m.flow = pyo.Var(range(24), within=pyo.Binary), pyo.Var(range(24))
    m.stepped = pyo.Var(within=pyo.Set(initialize=[0, 2, 7]))
    m.commit = pyo.Constraint(range(24), rule=lambda m, t: m.flow[t] <= m.on[t])
    m.losses = pyo.Constraint(range(24), rule=lambda m, t: m.flow[t] ** 2 <= m.stock)
    m.blank, m.gap = pyo.Constraint(expr=m.stock >= m.empty), pyo.Constraint(expr=m.missing * m.stock >= 1)
    m.one_of = pyo.SOSConstraint(var=m.flow, sos=1)
    m.either = Disjunction(expr=[[m.stock <= 1], [m.stock >= 2]])
    m.cost.sense = pyo.maximize
    uncertain = [Uncertain(m.rigid, 1, 3), Uncertain(m.frozen[1], 1, 3), Uncertain(m.demand, 15, 5)]
    faults = "\n".join(faults_of(declared(m, first_stage=[m.stock, m.stepped], uncertain=uncertain)))
    for expected in [
        "rigid is not mutable",
        "entry 2: Uncertain was given 2.0",
        "demand: low (15) is above high (5)",
        "on[0] is integer",
        "losses[0] is not linear",
        "(and 23 more like it)",
        "blank cannot be evaluated",
        "gap cannot be evaluated",
        "one_of is of the kind SOSConstraint",
        "either is of the kind Disjunction",
        "stepped has a domain with gaps",
        "cost maximises",
    ]:
        assert expected in faults
    assert len(faults.splitlines()) < 15


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda m: {"first_stage": [m.demand]}, "this is the Param demand"),
        (lambda m: {"first_stage": ["stock"]}, "Give a Var"),
        (lambda m: {"first_stage": [m.stock, m.stock]}, "stock is listed twice"),
        (lambda m: {"first_stage": [newsvendor().stock]}, "not part of the model"),
        (lambda m: {"uncertain": [m.demand]}, "Write hedgeplan.Uncertain"),
        (lambda m: {"uncertain": [Uncertain(m.demand)]}, "the range is missing"),
        (lambda m: {"uncertain": [Uncertain(m.demand, 0.8, 1.2)]}, "lies outside its range"),
        (lambda m: {"uncertain": [Uncertain(m.demand, "5", np.inf)]}, "high is inf"),
        (lambda m: {"uncertain": [Uncertain(m.demand, {1: 5}, 15)]}, "low has no entry"),
        (lambda m: {"uncertain": [Uncertain(m.demand, 5, 15, family="norml")]}, "Did you mean 'normal'"),
        (lambda m: {"uncertain": [Uncertain(m.demand, 5, 15, sigma=1)]}, "uniform has no sigma"),
        (lambda m: {"uncertain": [Uncertain(m.demand, 0, 15, family="lognormal")]}, "Raise low above zero"),
        (lambda m: {"uncertain": [Uncertain(m.demand, 5, 15, stage=1)]}, "stage=1 is for first-stage costs"),
        (lambda m: {"uncertain": [Uncertain(m.demand, 5, 15, adverse="up")]}, "Give 'low' or 'high'"),
        (lambda m: {"scenarios": [{"demnd": 7}]}, "Did you mean 'demand'"),
        (lambda m: {"scenarios": [[7], [8]]}, "a dict for each scenario"),
        (lambda m: {"correlations": [(m.demand, m.price, 0.5)]}, "unknown parameter or group 'price'"),
        (lambda m: {"correlations": [(m.demand, m.demand, 2)]}, "from -1 to 1"),
        (lambda m: {"unit_sizes": {"stok": 2}}, "Did you mean 'stock'"),
        (lambda m: {"unit_sizes": {"stock": 0}}, "above 0"),
        (lambda m: {"shortage": m.bought}, "give both"),
        (lambda m: {"shortage": 10 - m.bought, "sheddable_demand": 10}, "it falls as bought rises"),
        (lambda m: {"shortage": m.stock, "sheddable_demand": 10}, "stock is in the first stage"),
        (lambda m: {"indicators": {"shortage": m.bought}}, "Rename shortage"),
        (lambda m: {"indicators": [m.bought]}, "Give a dict"),
        (lambda m: {"indicators": {"use": m.bought <= 1}}, "Give a linear expression"),
        (lambda m: {"targets": {"use": m.bought}}, "holds bought"),
        (lambda m: {"committed_cost": m.stock}, "holds a variable"),
    ],
)
def test_a_faulty_declaration_is_refused(changes, message):
    m = newsvendor()
    assert message in "\n".join(faults_of(declared(m, **changes(m))))


@pytest.mark.parametrize("form", ["expression", "rule", "itself"])
def test_a_param_that_is_initialised_from_an_uncertain_one_is_refused(form):
    m = newsvendor()
    given = {"expression": 1.2 * m.demand, "rule": lambda m, hour: hour * m.demand, "itself": m.demand}
    m.peak = pyo.Param([1, 2], initialize=given[form], within=pyo.Reals)
    m.reserve = pyo.Constraint(expr=m.stock + m.bought >= m.peak[2])
    assert faults_of(declared(m)) == ("peak: it would keep the nominal value of demand. Make it a pyo.Expression.",)


def test_a_parameter_whose_value_was_taken_is_refused():
    m = newsvendor()
    m.served.set_value(m.stock + m.bought >= pyo.value(m.demand))
    assert faults_of(declared(m))[0].startswith("Uncertain(demand): the model never uses it")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import json\ndef build():\n    return json.loads('{')", "own.py, line 3: JSONDecodeError"),
        ("x = 1\ndef build(:", "own.py, line 2: SyntaxError"),
        ("import absent_package", "own.py, line 1: ModuleNotFoundError"),
        ("import sys\nsys.exit(0)", "own.py, line 2: SystemExit"),
        ("import helper\ndef build():\n    helper.fail()", "helper.py, line 2: ZeroDivisionError"),
        ("def build(data): pass", "own.py: TypeError"),
        ("def make(): pass", "no function build()"),
        ("def build(): pass", "build() returned None"),
        ("import hedgeplan\ndef build(): return hedgeplan.Model(3, [], [])", "own.py: Model was given 3"),
    ],
)
def test_an_error_in_the_file_is_bad_input_with_its_line(tmp_path, text, message):
    written(tmp_path / "helper.py", "def fail():\n    1 / 0")
    result = command("check", written(tmp_path / "own.py", text))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in " ".join(result.stderr.split())


@pytest.fixture
def project(tmp_path):
    written(tmp_path / "prices.py", "LATE = 3")
    written(tmp_path / "early.txt", "1")
    written(tmp_path / "notes.txt", "")
    written(tmp_path / "demand.csv", "Demand;Weight\n5,5;1\n15,5;3")
    return written(
        tmp_path / "own.py",
        """
        import os
        from pathlib import Path
        import pyomo.environ as pyo
        import hedgeplan

        def build():
            import prices
            print("building")
            os.write(1, b"a solver's banner")
            Path(__file__).with_name("log.txt").write_text("built")
            m = pyo.ConcreteModel()
            m.demand = pyo.Param(initialize=10, mutable=True)
            m.stock, m.bought = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
            m.served = pyo.Constraint(expr=m.stock + m.bought >= m.demand)
            early = float(Path(__file__).with_name("early.txt").read_text())
            m.cost = pyo.Objective(expr=early * m.stock + prices.LATE * m.bought)
            uncertain = [hedgeplan.Uncertain(m.demand)]
            return hedgeplan.Model(m, [m.stock], uncertain, scenarios="demand.csv", files=["notes.txt"])

        if __name__ == "__main__":
            raise RuntimeError
        """,
    )


def test_what_the_file_reads_is_watched_and_read_afresh(project):
    names = {file.name for file in find_model(project).files}
    assert names == {"own.py", "prices.py", "early.txt", "demand.csv", "notes.txt"}
    assert hedgeplan.solve(project, "expected").objective == pytest.approx(15.5)
    edit(project.with_name("prices.py"), "3", "0")
    assert hedgeplan.solve(project, "expected").objective == pytest.approx(0)


def test_prints_do_not_spoil_json_and_the_package_loads_pyomo_late(project):
    program = (
        "import sys, hedgeplan; hedgeplan.Model, hedgeplan.load; assert 'pyomo' not in sys.modules; "
        "from hedgeplan.cli import main; main()"
    )
    arguments = ["solve", project, "--method", "deterministic", "--json"]
    ran = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)
    assert json.loads(ran.stdout)["objective"] == pytest.approx(10)
    assert "building" in ran.stderr


def test_numbers_that_no_solver_can_use_are_refused_by_name():
    m = newsvendor()
    m.bought.bounds = 5, 2
    m.unused = pyo.Var(bounds=(5, 2))
    assert [fault.split(",")[0] for fault in faults_of(declared(m))] == [
        "bought has no value between its bounds",
    ]
    m = newsvendor()
    m.stock.bounds = 1, 3
    assert "no multiple of its unit, 4" in faults_of(declared(m, unit_sizes={"stock": 4}))[0]


@pytest.mark.parametrize("method", ["deterministic", "expected", "wait-and-see"])
@pytest.mark.parametrize("stage", [1, 2])
def test_an_unbounded_model_names_what_has_no_limit(method, stage):
    m = newsvendor()
    m.part = pyo.Block([1], rule=lambda block, _: block.add_component("sold", pyo.Var(bounds=(0, None))))
    m.cost.expr -= m.part[1].sold
    first_stage = [m.stock, m.part[:].sold] if stage == 1 else [m.stock]
    solution = hedgeplan.solve(declared(m, first_stage=first_stage, scenarios=[{"demand": 5}]), method)
    assert solution.status == "unbounded"
    assert "without end: part[1].sold." in solution.details["message"]


def test_min_max_stops_where_a_cheap_scenario_becomes_infeasible():
    m = pyo.ConcreteModel()
    m.on = pyo.Param(initialize=0.5, mutable=True)
    m.x, m.y = pyo.Var(bounds=(None, 10)), pyo.Var(bounds=(-2, None))
    m.link = pyo.Constraint(expr=m.y == m.on * m.x / 10)
    m.fixed_cost = pyo.Var(bounds=(100 * (1 - m.on), None))
    m.cost = pyo.Objective(expr=2 * m.x + m.fixed_cost)
    model = Model(m, [m.x], [Uncertain(m.on, 0, 1)], scenarios=[{"on": 0}, {"on": 0}, {"on": 1}])
    assert hedgeplan.solve(model, "min-max", config=EXACT).objective == pytest.approx(2 * -20 + 100)


def test_the_users_own_solve_on_several_threads_does_no_harm():
    program = (
        "import highspy, hedgeplan; other = highspy.Highs(); other.setOptionValue('threads', 3); other.silent(); "
        f"other.addVar(0, 1); other.run(); print(hedgeplan.solve({str(FARMER)!r}).objective)"
    )
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert float(ran.stdout) == pytest.approx(-108_390, rel=1e-4), ran.stderr
