"""The commands that optimise: `solve`, and `ranges`, which takes the same options."""

from dataclasses import dataclass, make_dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import hedgeplan
from hedgeplan.analysis.ranges import PLAN_COLUMNS, candidates_of
from hedgeplan.api.optima import default_method
from hedgeplan.cli import options, terminal
from hedgeplan.cli.console import print_line
from hedgeplan.cli.gap_line import closing_gap
from hedgeplan.cli.options import finish, provenance_of
from hedgeplan.cli.outputs import record_written
from hedgeplan.cli.request import Request, taking_a_request
from hedgeplan.cli.unread import warn_of_unread
from hedgeplan.config import Config
from hedgeplan.config.model_defaults import completed
from hedgeplan.errors import InputError
from hedgeplan.lp.external import check_solver
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.registry import METHODS
from hedgeplan.models.pypsa.plans import is_network_file, write_networks
from hedgeplan.models.xpansion import result, sensitivity
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.store.artifacts import check_table_path, to_json, write_table
from hedgeplan.store.plans import write_plan

MethodName = Annotated[
    str | None,
    typer.Option(help=f"One of: {', '.join(METHODS)}. By default the first, or expected if MODEL lists its scenarios."),
]
_FLAGS = {flag.name: flag for method in METHODS.values() for flag in method.flags}


_WithMethodFlags: Any = make_dataclass(
    "_WithMethodFlags",
    [
        (name, Annotated[flag.type | None, typer.Option(help=flag.help, metavar=flag.metavar)], None)
        for name, flag in _FLAGS.items()
    ],
    bases=(Request,),
    kw_only=True,
)


@dataclass(kw_only=True)
class PlanRequest(_WithMethodFlags):  # type: ignore[misc]
    """The options of both commands, with those that the methods declare."""

    method: MethodName = None
    scenarios: options.ScenarioFile = None
    samples: options.Samples = None
    distribution: options.DistributionName = None
    radius: Annotated[
        str | None, typer.Option(help="A number, min, max, auto, or a share like 25%. By default dro.radii.")
    ] = None
    gap: options.Gap = None
    out: options.Out = None
    force: options.Force = False

    def flags(self) -> dict[str, Any]:
        """By the config's keys."""
        keys: dict[str, Any] = {"solver.gap": self.gap}
        for name, value in ((name, value) for name in _FLAGS if (value := getattr(self, name)) is not None):
            users = {
                m.name: f"{m.section}.{f.key or name}" for m in METHODS.values() for f in m.flags if f.name == name
            }
            self.method = self.method or next((user for user in users if METHODS[user].follows_from_its_flags), None)
            if not (key := users.get(self.method or "")):
                flag, names = name.replace("_", "-"), " or ".join(users)
                raise InputError(f"--{flag} is for --method {names}. Leave it out, or choose that method.")
            keys[key] = str(value) if isinstance(value, Path) else value
        return keys

    def load(self, config: Config, *arguments: Any) -> TwoStageProblem:
        check_solver(SolveOptions(**config.solver.limits()))
        return super().load(config, *arguments)

    def arguments(self, command: str, problem: TwoStageProblem, config: Config) -> dict[str, Any]:
        """For the function of the command's name."""
        method = self.method or default_method(problem, config)
        warn_of_unread(self.settings, command, method)
        return {"method": method} | {key: vars(self)[key] for key in ("scenarios", "samples", "distribution", "radius")}


@taking_a_request
def solve(
    request: PlanRequest,
    resume: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Save cuts here while solving, and resume from them.")
    ] = None,
    fix: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Variables to hold at a value, or between a min and a max.")
    ] = None,
    xpansion_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write Antares-Xpansion's out.json.")
    ] = None,
) -> None:
    """Make one plan."""
    out, as_json = request.out, request.as_json
    chosen = request.configuration(request.flags())
    if out and (not is_network_file(out) or request.method == "wait-and-see"):
        check_table_path(out)
    if xpansion_out and request.method in ("regret", "wait-and-see"):
        raise InputError(f"--xpansion-out needs one plan and its cost, which {request.method} does not give.")
    adapts = chosen.stages and METHODS.get(request.method or "", METHODS["expected"]).takes_scenarios
    if adapts and (whole := xpansion_out or (out and is_network_file(out) and out)):
        raise InputError(f"{whole}: this holds one set of capacities, and no stages. Use --out with .csv or .parquet.")
    outputs = {"--out": out, "--xpansion-out": xpansion_out}
    problem = request.load(chosen, [request.scenarios, fix], request.samples, outputs, request.force)
    arguments: dict[str, Any] = {"fix": fix} if fix else {}
    arguments |= request.arguments("solve --fix" if fix else "solve", problem, chosen)
    with closing_gap():
        solution = hedgeplan.solve(problem, resume=resume, config=chosen, **arguments)
    facts = {name: getattr(solution, name) for name in ("status", "objective", "lower_bound", "iterations", "seconds")}
    facts |= solution.details
    if as_json:
        print(
            to_json({**facts, "plan": solution.plan} | ({"branches": solution.branches} if solution.branches else {}))
        )
    else:
        terminal.print_solution(facts, solution.plan, problem.units, solution.branches)
    provenance = provenance_of(chosen, **arguments)
    has_plan = solution.plan or solution.branches or solution.designs is not None
    if out and (has_plan or (is_network_file(out) and np.isfinite(solution.objective))):
        if solution.designs is not None:
            write_table(out, solution.designs, provenance, problem.units)
        elif is_network_file(out):
            write_networks({out: solution.plan}, problem.settings)
        else:
            write_plan(out, problem, solution.plan, provenance, solution.branches, **facts)
        record_written(out)
    if xpansion_out:
        gap = completed(chosen, problem.uncertainty, problem.settings).solver.gap
        result.write_result(xpansion_out, problem, solution.plan, facts, solution.history, gap)
        record_written(xpansion_out)
    finish(solution.status)


@taking_a_request
def ranges(
    request: PlanRequest,
    epsilon: Annotated[str | None, typer.Option(help="The extra cost allowed: an amount, or like 0.5%.")] = None,
    candidates: Annotated[
        str | None, typer.Option(metavar="A,B", help="First-stage variables; by default all.")
    ] = None,
    outer: Annotated[bool, typer.Option("--outer", help="Only the quicker outer bound, from the last master.")] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Prove an inner and an outer range within this time.")
    ] = None,
    sensitivity_in: Annotated[Path | None, typer.Option(metavar="FILE", help="Antares-Xpansion's request.")] = None,
    sensitivity_out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write its kind of answer.")] = None,
    plans: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the plan that reaches each end.")] = None,
) -> None:
    """Find which investments are firm: their ranges among near-optimal plans."""
    out, as_json = request.out, request.as_json
    flags: dict[str, Any] = {"ranges.exact": False if outer else None, **request.flags()}
    flags |= {"ranges.epsilon": epsilon, "ranges.candidates": candidates, "ranges.time_limit": time_limit}
    chosen = request.configuration(flags)
    if (is_limited := bool(chosen.ranges.time_limit)) and not chosen.ranges.exact:
        log.warning("ranges.exact (--outer) is not used: under a time limit each range has an outer side anyhow.")
    if sensitivity_out and chosen.stages:
        raise InputError(f"{sensitivity_out}: Antares-Xpansion's answer has no place for stages. Use --out.")
    if sensitivity_in:
        wanted = sensitivity.read_request(sensitivity_in)
        # A study's config is not about this request, so it gives way.
        typed = options.layered(
            [file for file in request.config_files if file == request.config], request.settings, flags
        )
        asked = {f"ranges.{key}" for key in typed.ranges.model_fields_set}
        for key in sorted(key for key in asked & wanted.keys() if flags.get(key) is None):
            log.warning("%s: your setting %s is used in place of this file's.", sensitivity_in, key)
        chosen = request.configuration(flags | {k: v for k, v in wanted.items() if k not in asked})
    for path in filter(None, (out, plans)):
        check_table_path(path)
    outputs = {"--out": out, "--plans": plans, "--sensitivity-out": sensitivity_out}
    problem = request.load(chosen, [request.scenarios, sensitivity_in], request.samples, outputs, request.force)
    if sensitivity_in:
        candidates_of(problem, wanted["ranges.candidates"], f"{sensitivity_in}, key projection")
    arguments = request.arguments("ranges", problem, chosen)
    with closing_gap():
        found = hedgeplan.ranges(problem, config=chosen, **arguments)
    facts = {
        "status": found.status,
        "optimum": found.optimum,
        "epsilon": found.epsilon,
        "exact": bool(found.table.exact.all()) if is_limited else chosen.ranges.exact,
    } | ({"note": found.note} if found.note else {})
    if as_json:
        ends: dict[str, Any] = {}
        for quantity, end, cost, _, *values in found.plans.itertuples(index=False):
            plan = dict(zip(found.plans.columns[len(PLAN_COLUMNS) :], values, strict=True))
            ends.setdefault(quantity, {})[end] = {"cost": cost, "plan": plan}
        intervals = {row.quantity: [row.min, row.max] for row in found.table.itertuples()}
        beyond = {row.quantity: [row.outer_min, row.outer_max] for row in found.table.itertuples() if is_limited}
        print(
            to_json({**facts, "ranges": intervals, **({"outer_ranges": beyond} if is_limited else {}), "plans": ends})
        )
    else:
        terminal.print_ranges(found.table, found.optimum, found.epsilon, problem.units)
        if found.note:
            print_line(found.note)
    provenance = provenance_of(chosen, **arguments)
    for file, table in ((out, found.table), (plans, found.plans)):
        if file:
            write_table(file, table, provenance, problem.units, **facts)
            record_written(file)
    if sensitivity_out:
        sensitivity.write_answer(sensitivity_out, found.optimum, found.epsilon, found.table, found.plans, problem)
        record_written(sensitivity_out)
    finish(found.status)
