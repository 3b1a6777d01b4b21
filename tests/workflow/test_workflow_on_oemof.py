"""An oemof model, from its export to a report."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from conftest import command
from peers import imported
from studies import Study

YEARS = {
    "calm": ([0.1, 0.3, 0.0, 0.2], [70, 90, 110, 60]),
    "usual": ([0.5, 0.6, 0.1, 0.3], [60, 80, 100, 50]),
    "windy": ([0.9, 0.7, 0.3, 0.8], [50, 70, 90, 50]),
}


def village(wind, demand):
    """Wind on top of some that exists, a battery, and a gas plant with a fixed cost."""
    solph = imported("oemof.solph")
    system = solph.EnergySystem(timeindex=pd.date_range("2030", periods=5, freq="h"), infer_last_interval=False)
    bus, parts, flow, investment = solph.Bus("power"), solph.components, solph.Flow, solph.Investment
    plant = investment(ep_costs=25, offset=300, nonconvex=True, minimum=10, maximum=200)
    system.add(
        bus,
        parts.Sink("demand", inputs={bus: flow(fix=demand, nominal_capacity=1)}),
        parts.Sink("spill", inputs={bus: flow()}),
        parts.Source("wind", outputs={bus: flow(fix=wind, nominal_capacity=investment(ep_costs=40, existing=10))}),
        parts.Source("gas", outputs={bus: flow(variable_costs=35, nominal_capacity=plant)}),
        parts.Source("shortage", outputs={bus: flow(variable_costs=400)}),
        parts.GenericStorage(
            "battery", inputs={bus: flow()}, outputs={bus: flow()}, nominal_capacity=investment(ep_costs=8)
        ),
    )
    return solph.Model(system)


def optimum_by_pyomo(models):
    """All in one model, in which they share what they invest."""
    whole = pyo.ConcreteModel()
    whole.same = pyo.ConstraintList()
    invested = []
    for name, model in models.items():
        blocks = model.InvestmentFlowBlock, model.GenericInvestmentStorageBlock
        invested.append({str(index): value for block in blocks for index, value in block.invest.items()})
        model.objective.deactivate()
        whole.add_component(name, model)
        for index, value in invested[-1].items():
            if value is not invested[0][index]:
                whole.same.add(value == invested[0][index])
    whole.cost = pyo.Objective(expr=sum(model.objective.expr for model in models.values()) / len(models))
    pyo.SolverFactory("highs").solve(whole, options={"mip_rel_gap": 0})
    return pyo.value(whole.cost)


@pytest.mark.slow
def test_from_the_export_to_a_report(tmp_path):
    models, exports = {name: village(*year) for name, year in YEARS.items()}, tmp_path / "exports"
    exports.mkdir()
    for name, model in models.items():
        model.write(str(exports / f"{name}.lp"), io_options={"symbolic_solver_labels": True})
    assert "has oemof's names" in command("check", exports).stderr

    settings = {"model": str(exports), "solver": {"gap": 1e-7}, "dro": {"radii": []}, "not_first_stage": "*_total(*"}
    study = Study.new(tmp_path, settings)
    study.run()

    assert study.table("summary").total_mean.tolist() == pytest.approx([optimum_by_pyomo(models)], rel=1e-6)
    plan = study.table("plans/stochastic-given").set_index("variable").value
    assert plan["InvestmentFlowBlock_invest_status(gas_power_0)"] == 1
    assert len(plan) == 4
    years = study.table("years").set_index("network")
    assert (set(years.kind), set(years.index)) == ({"strategy fold"}, set(YEARS))
    assert study.table("recommendation").expected_cost[0] == pytest.approx(years.cost.mean())
    assert years.cost.mean() > study.table("summary").total_mean[0]
    assert "Wind power 0" in (study.results / "report.html").read_text("utf-8")

    village(*YEARS["calm"]).write(str(exports / "calm.lp"))
    assert "symbolic_solver_labels" in command("check", exports).stderr
