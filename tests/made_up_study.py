"""The artifacts of a study, made up at any size without solving anything."""

import numpy as np
import pandas as pd

from hedgeplan.analysis.summary import summarise
from hedgeplan.report.results import Results
from hedgeplan.store.artifacts import Provenance, write_artifact

HOSTILE = [
    "</script><script>window.ran=1</script>",
    "<img src=x onerror=window.ran=1>",
    '<a href="#x">link</a> <b>&amp;</b>',
    "=1+1",
    "$\\frac{ and $x_1$",
    "_first %{x} {{ 7*7 }}",
]
DISTRIBUTIONS = ["uniform", "lognormal", "triangular"]
RECOMMENDED = "dro-uniform-1"


class MadeUpStudy:
    def __init__(self, folder, items, radii=2, samples=40, splits=3, distributions=DISTRIBUTIONS):
        self.folder, self.items, self.files = folder, items, []
        self.random = np.random.default_rng(1)
        self.variables = [f"capacity.{item}" for item in items]
        self.strategies = self._plans(radii)
        self._simulations(distributions, samples)
        self._screening(splits)
        self._checks()
        self._presentation()

    def results(self, *without):
        return Results(self.folder, [f for f in self.files if not any(f.match(pattern) for pattern in without)])

    def table(self, name):
        return pd.read_parquet(self.folder / f"{name}.parquet")

    def write(self, name, table, units=None, **details):
        path = self.folder / f"{name}.parquet"
        write_artifact(path, pd.DataFrame(table), Provenance(7), units or {}, **details)
        self.files += [path] * (path not in self.files)

    def _plans(self, radii):
        rows = [(name, name, name, "", "", np.nan) for name in ("deterministic", "worst-case", "robust")]
        for name in DISTRIBUTIONS[:2]:
            rows.append((f"stochastic-{name}", "expected", f"stochastic-{name}", name, "", np.nan))
            rows += [(f"dro-{name}-{k}", "wasserstein", f"dro-{name}", name, str(k), k) for k in range(1, radii + 1)]
        table = pd.DataFrame(rows, columns=["strategy", "method", "family", "distribution", "radius_entry", "radius"])
        table = table.assign(status="optimal", objective=1000 + table.radius.fillna(0), lower_bound=1000.0)
        config = {"name": "made-up", "model": self.items[1], "seed": 7, "case": {"excluded": self.items[:2]}}
        self.write("strategies", table, config=config, left_out={"screening": f"{self.items[0]} has no range."})
        history = [
            {"number": k, "lower_bound": 1000 - 500 * 0.9**k, "upper_bound": 1000 + 0.9**k if k > 5 else None}
            for k in range(20 * radii)
        ]
        for name in table.strategy:
            plan = {"variable": self.variables, "value": self.random.uniform(1, 5, len(self.items))}
            self.write(f"plans/{name}", plan, history=history)
        return table.strategy.tolist()

    def _simulations(self, distributions, samples):
        tables = {}
        for position, strategy in enumerate(self.strategies):
            for distribution in distributions:
                short = (np.arange(samples) % 4 == 1) & (position == 0)
                table = {"operation_cost": self.random.normal(500 + position, 40, samples), "short": short}
                table |= {"investment_cost": 400.0, "committed_cost": 100.0, "emissions": 90.0 - position}
                table |= {"shortage": 3.0 * short, "shortage_share": 0.01 * short, "penalty_cost": 30.0 * short}
                tables[strategy, distribution] = pd.DataFrame(table).assign(feasible=True, probability=1 / samples)
                self.write(f"simulation/{strategy}/{distribution}", tables[strategy, distribution])
        summary = summarise(tables, ["emissions"])
        self.write("summary", summary, {"total_mean": "MEUR/y", "emissions_mean": "kt/y"})

        first = summary[summary.distribution == distributions[0]]
        excess = first.total_mean - first.total_mean.min()
        recommendation = first[["strategy", "total_mean", "total_std", "shortage_rate"]].assign(
            recommended=first.strategy == RECOMMENDED,
            eligible=first.shortage_rate == 0,
            tied=False,
            worst_regret=excess,
            over_cheapest=excess,
            cheapest=first.strategy[excess.idxmin()],
            plan_shift_share=np.nan,
            choice_shortage_rate=first.shortage_rate,
        )
        details = {
            "advice": [f"Build {self.items[0]}, as {RECOMMENDED} does."],
            "assumptions": dict.fromkeys(distributions, f"{self.items[0]} may be anything."),
            "distribution": distributions[0],
            "max_shortage_rate": 0.01,
        }
        self.write("recommendation", recommendation, **details)

    def _screening(self, splits):
        names = ["split", "target", "parameter"]
        gains = pd.MultiIndex.from_product([range(splits), self.variables[:8], self.items], names=names).to_frame(False)
        gains["gain"] = self.random.dirichlet(np.ones(len(self.items)), len(gains) // len(self.items)).ravel()
        ranking = (gains.groupby("parameter").gain.sum() / splits).sort_values(ascending=False).reset_index()
        self.write("selection/gains", gains)
        self.write("selection/ranking", ranking.assign(selected=ranking.index < 2))

    def _checks(self):
        bounds = {"lower_bound": 990.0, "upper_bound": 1000.0, "lower_bound_half_width": 8, "upper_bound_half_width": 3}
        steps = {"distribution": "uniform", "samples": 50, "final": [False, True], "paired_gap_upper": [np.inf, 0.01]}
        self.write("saa/gap", steps | bounds | {"confidence": 0.95})
        plan = self.table(f"plans/{RECOMMENDED}")
        ranges = {"quantity": plan.variable, "at_optimum": plan.value, "min": plan.value / 2, "max": plan.value + 1}
        ranges["max"][0] = np.inf
        self.write(
            f"ranges/{RECOMMENDED}",
            ranges | {"exact": True, "status": "optimal"},
            strategy=RECOMMENDED,
            epsilon=5.0,
            optimum=1001.0,
        )
        verdicts = ["firm", "optional", *["open"] * (len(plan) - 2)]
        outer = {"outer_min": (plan.value / 4).where(plan.index == 0, 0.0), "outer_max": ranges["max"] + 1}
        outer |= {"exact": False, "status": "optimal", "floor": 0.0, "unit_cost": 2.0, "verdict": verdicts}
        units = dict.fromkeys(plan.variable, "GW")
        self.write("commitments", ranges | outer, units, strategy=RECOMMENDED, epsilon=5.0, note="")
        index = [np.inf, np.nan, *self.random.uniform(0, 2, len(self.strategies) - 2)]
        indices = {"strategy": self.strategies, "index": index, "index_upper": index, "shape": "box"}
        indices |= {"status": "optimal", "change": 0.05}
        self.write(
            "flexibility/comparison", indices | {"parameters": self.items[2], "limiting_constraints": self.items[0]}
        )

    def _presentation(self):
        sectors = [self.items[k // 14] for k in range(len(self.items))]
        parts = {"variable": self.variables, "item": self.items, "group": sectors, "unit": "GW", "installed": 1.0}
        parts |= {"available": 0.5, "year": np.nan, "is_main": True, "existing": 0.0, "unit_cost": 1.0}
        self.write("report/variables", parts, {"cost": "MEUR/y"}, versions={"Python": "3"})
        self.write("report/labels", {"name": self.items, "label": self.items, "colour": ""})
        links = [(item, "layer.grid", 10.0) for item in self.items[:30]] + [("layer.grid", "service.light", 50.0)]
        flows = [(strategy, *link) for strategy in self.strategies for link in links]
        self.write(
            "report/flows", pd.DataFrame(flows, columns=["strategy", "source", "target", "flow"]), {"flow": "GWh/y"}
        )
