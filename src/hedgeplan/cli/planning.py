"""The commands that optimise: `solve`, and `ranges`, which takes the same options."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hedgeplan
from hedgeplan.api.solving import METHODS, default_method
from hedgeplan.cli import options, terminal
from hedgeplan.cli.options import configuration, finish, provenance_of, reporting
from hedgeplan.cli.outputs import load_apart_from, refuse_overwriting
from hedgeplan.cli.unread import warn_of_unread
from hedgeplan.errors import InputError
from hedgeplan.models.xpansion import sensitivity
from hedgeplan.progress import log
from hedgeplan.store.artifacts import check_table_path, check_writable, to_json, write_table
from hedgeplan.store.plans import write_plan
from hedgeplan.store.saved_cuts import SavedCuts

Method = Annotated[
    str | None,
    typer.Option(help=f"One of: {', '.join(METHODS)}. By default the first, or expected if MODEL lists its scenarios."),
]
Parameters = Annotated[str | None, typer.Option(metavar="A,B", help="Those that span the DRO support.")]
Radius = Annotated[str | None, typer.Option(help="A number, min, max, or a share like 25%.")]
Metric = Annotated[str | None, typer.Option(metavar="native|range|total-variation", help="The DRO distance.")]
Support = Annotated[str | None, typer.Option(metavar="grid|scenarios", help="Where a Wasserstein ball lives.")]
FeasibleFor = Annotated[str | None, typer.Option(metavar="support|sample", help="What a DRO plan serves.")]
Level = Annotated[float | None, typer.Option(help="For cvar: the tail is what lies above this quantile.")]
Weight = Annotated[float | None, typer.Option(help="For cvar: the weight of the tail against the mean.")]
References = Annotated[
    Path | None, typer.Option(metavar="FILE", help="For optimistic: scenario, and a column of weights per reference.")
]

_KEYS_OF_FLAGS = {
    "parameters": {"wasserstein": "dro.parameters"},
    "metric": {"wasserstein": "dro.metric", "optimistic": "optimistic.metric"},
    "support": {"wasserstein": "dro.support"},
    "feasible_for": {"wasserstein": "dro.feasible_for"},
    "level": {"cvar": "cvar.level"},
    "weight": {"cvar": "cvar.weight"},
    "references": {"optimistic": "optimistic.reference_table"},
}


def solve(
    model: options.Model,
    method: Method = None,
    scenarios: options.ScenarioFile = None,
    samples: options.Samples = None,
    distribution: options.DistributionName = None,
    parameters: Parameters = None,
    radius: Radius = None,
    metric: Metric = None,
    support: Support = None,
    feasible_for: FeasibleFor = None,
    level: Level = None,
    weight: Weight = None,
    references: References = None,
    gap: options.Gap = None,
    out: options.Out = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Save cuts here while solving, and resume from them.")
    ] = None,
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Make one plan."""
    with reporting(as_json):
        flags = _method_keys(method, parameters, metric, support, feasible_for, level, weight, references)
        chosen = configuration(config, settings, {"model": model, "solver.gap": gap, **flags})
        if out:
            check_table_path(out)
        problem = load_apart_from({"--out": out}, model, chosen, config, scenarios)
        if resume:  # Its saved cuts are removed at the end.
            saved = SavedCuts(resume, chosen.save_every).files()
            refuse_overwriting([("--resume", path) for path in saved], [config, scenarios, references])
        warn_of_unread(settings, "solve", method or default_method(problem))
        arguments: dict[str, Any] = {"samples": samples, "distribution": distribution, "radius": radius}
        solution = hedgeplan.solve(problem, method, scenarios=scenarios, resume=resume, config=chosen, **arguments)
        facts = {
            name: getattr(solution, name) for name in ("status", "objective", "lower_bound", "iterations", "seconds")
        }
        facts |= solution.details
        if as_json:
            print(to_json({**facts, "plan": solution.plan}))
        else:
            terminal.print_solution(facts, solution.plan, problem.units)
        provenance = provenance_of(chosen, method=method or default_method(problem), scenarios=scenarios, **arguments)
        if out and solution.designs is not None:
            write_table(out, solution.designs, provenance, problem.units)
        elif out and solution.plan:
            write_plan(out, problem, solution.plan, provenance, **facts)
    finish(solution.status)


def ranges(
    model: options.Model,
    epsilon: Annotated[str | None, typer.Option(help="The extra cost allowed: an amount, or like 0.5%.")] = None,
    candidates: Annotated[
        str | None, typer.Option(metavar="A,B", help="First-stage variables; by default all.")
    ] = None,
    outer: Annotated[bool, typer.Option("--outer", help="Only the quicker outer bound, from the last master.")] = False,
    sensitivity_in: Annotated[Path | None, typer.Option(metavar="FILE", help="Antares-Xpansion's request.")] = None,
    sensitivity_out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write its kind of answer.")] = None,
    method: Method = None,
    scenarios: options.ScenarioFile = None,
    samples: options.Samples = None,
    distribution: options.DistributionName = None,
    parameters: Parameters = None,
    radius: Radius = None,
    metric: Metric = None,
    support: Support = None,
    feasible_for: FeasibleFor = None,
    level: Level = None,
    weight: Weight = None,
    references: References = None,
    gap: options.Gap = None,
    out: options.Out = None,
    plans: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the plan that reaches each end.")] = None,
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Find which investments are firm: their ranges among near-optimal plans."""
    with reporting(as_json):
        flags = _method_keys(method, parameters, metric, support, feasible_for, level, weight, references)
        flags |= {"model": model, "solver.gap": gap, "ranges.exact": False if outer else None}
        flags |= {"ranges.epsilon": epsilon, "ranges.candidates": candidates}
        chosen = configuration(config, settings, flags)
        if sensitivity_in:
            request = sensitivity.read_request(sensitivity_in)
            asked = {f"ranges.{key}" for key in chosen.ranges.model_fields_set}
            for key in sorted(key for key in asked & request.keys() if flags.get(key) is None):
                log.warning("%s: your setting %s is used in place of this file's.", sensitivity_in, key)
            chosen = configuration(config, settings, flags | {k: v for k, v in request.items() if k not in asked})
        for path in filter(None, (out, plans)):
            check_table_path(path)
        if sensitivity_out:
            check_writable(sensitivity_out)
        outputs = {"--out": out, "--plans": plans, "--sensitivity-out": sensitivity_out}
        problem = load_apart_from(outputs, model, chosen, config, scenarios, sensitivity_in)
        warn_of_unread(settings, "ranges", method or default_method(problem))
        arguments: dict[str, Any] = {"samples": samples, "distribution": distribution, "radius": radius}
        found = hedgeplan.ranges(problem, method, scenarios=scenarios, config=chosen, **arguments)
        facts = {
            "status": found.status,
            "optimum": found.optimum,
            "epsilon": found.epsilon,
            "exact": chosen.ranges.exact,
        }
        if as_json:
            ends: dict[str, Any] = {}
            for quantity, end, cost, _, *values in found.plans.itertuples(index=False):
                plan = dict(zip(problem.first_stage.names, values, strict=True))
                ends.setdefault(quantity, {})[end] = {"cost": cost, "plan": plan}
            intervals = {row.quantity: [row.min, row.max] for row in found.table.itertuples()}
            print(to_json({**facts, "ranges": intervals, "plans": ends}))
        else:
            terminal.print_ranges(found.table, found.optimum, found.epsilon, problem.units)
        provenance = provenance_of(chosen, method=method or default_method(problem), scenarios=scenarios, **arguments)
        for file, table in ((out, found.table), (plans, found.plans)):
            if file:
                write_table(file, table, provenance, problem.units, **facts)
        if sensitivity_out:
            names = problem.candidates or problem.first_stage.names
            sensitivity.write_answer(sensitivity_out, found.optimum, found.epsilon, found.table, found.plans, names)
    finish(found.status)


def _method_keys(method: str | None, *values: object) -> dict[str, Any]:
    """The config keys behind the flags of `_KEYS_OF_FLAGS`, given in that order."""
    settings = {}
    for (flag, keys), value in zip(_KEYS_OF_FLAGS.items(), values, strict=True):
        if value is not None and method not in keys:
            raise InputError(
                f"--{flag.replace('_', '-')} is for --method {' or '.join(keys)}. Leave it out, or choose that method."
            )
        if value is not None:
            settings[keys[str(method)]] = str(value) if isinstance(value, Path) else value
    return settings
