"""The command that measures how much a plan can withstand."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import hedgeplan
from hedgeplan.api.plans import vector_of
from hedgeplan.cli import options
from hedgeplan.cli.options import finish, labelled, provenance_of
from hedgeplan.cli.outputs import record_written
from hedgeplan.cli.request import Request, taking_a_request
from hedgeplan.cli.unread import warn_of_unread
from hedgeplan.store.artifacts import check_table_path, to_json, write_table
from hedgeplan.tables.faults import Faults

_GRAVEST_FIRST = ("infeasible", "time_limit", "precision_limit", "optimal")


@taking_a_request
def flexibility(
    request: Request,
    shape: Annotated[str, typer.Option(metavar="box|ellipsoid|l1|l2|linf", help="The set that grows.")] = "box",
    plan: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="By default the deterministic plan. Repeat to compare.")
    ] = None,
    parameters: Annotated[str | None, typer.Option(metavar="A,B", help="Those that move.")] = None,
    positive: Annotated[bool, typer.Option("--positive", help="Cut the set to values of zero or more.")] = False,
    rank: Annotated[int | None, typer.Option(metavar="N", help="The first N sets of limiting constraints.")] = None,
    by_set: Annotated[bool, typer.Option("--by-set", help="Also an index for each set of parameters.")] = False,
    centres: Annotated[bool, typer.Option("--centres", help="The feasible and the analytic centre.")] = False,
    samples: Annotated[int | None, typer.Option(help="Stochastic flexibility, from this many scenarios.")] = None,
    scenarios: options.ScenarioFile = None,
    distribution: Annotated[str | None, typer.Option(metavar="NAME", help="Of the ellipsoid and the sample.")] = None,
    gaussian: Annotated[bool, typer.Option("--gaussian", help="Draw from the ellipsoid's Gaussian.")] = False,
    vulnerability: Annotated[bool, typer.Option("--vulnerability", help="Also give the share that fails.")] = False,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Find how far the parameters can move before a plan fails, and what limits it."""
    from hedgeplan.analysis.flexibility.assessment import comparison, comparison_rows
    from hedgeplan.analysis.flexibility.sets import ALL
    from hedgeplan.cli import flexibility_tables

    chosen = request.configuration({"flexibility.parameters": parameters})
    warn_of_unread(request.settings, "flexibility")
    if out:
        check_table_path(out)
    problem, faults = request.load(chosen, [scenarios, *(plan or ())], samples, {"--out": out}, force), Faults()
    for path in plan if plan and len(plan) > 1 else ():  # Before the work on the first of them.
        with faults.collecting():
            vector_of(problem, path)
    faults.raise_any()
    arguments: dict[str, Any] = {"shape": shape.lower(), "positive": positive, "distribution": distribution}
    more: dict[str, Any] = {"rank": rank, "by_set": by_set, "centres": centres, "scenarios": scenarios}
    more |= {"samples": samples, "gaussian": gaussian, "vulnerability": vulnerability}
    results = {
        label: _flat(hedgeplan.flexibility(problem, path, config=chosen, **arguments, **more))
        for label, path in (labelled(plan) if plan else {"deterministic": None}).items()
    }
    table = comparison(
        row
        for label, result in results.items()
        for row in comparison_rows(label, result["shape"], {ALL: result, **result.get("sets", {})})
    )
    status = min((status for result in results.values() for status in _statuses(result)), key=_GRAVEST_FIRST.index)
    if not request.as_json:
        flexibility_tables.print_plans(results, table, problem.uncertainty)
    elif len(results) == 1:
        print(to_json(*results.values()))
    else:
        print(to_json({"status": status, "plans": results}))
    if out:
        write_table(out, table, provenance_of(chosen, plan=list(map(str, plan or [])), **arguments), {})
        record_written(out)
    finish(status)


def _flat(result: "hedgeplan.Flexibility") -> dict[str, Any]:
    fields = asdict(result)
    return {name: value for name, value in fields.items() if name != "details"} | fields["details"]


def _statuses(result: dict[str, Any]) -> list[str]:
    return [index["status"] for index in (result, *result.get("ranking", ()), *result.get("sets", {}).values())]
