"""The commands. Each gathers its settings, calls the API and prints."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import hedgeplan
from hedgeplan.analysis import simulation
from hedgeplan.analysis.prices import COLUMN
from hedgeplan.api.inputs import ScenarioSource, opened
from hedgeplan.cli import options, terminal
from hedgeplan.cli.console import print_line, print_table
from hedgeplan.cli.gap_line import closing_gap
from hedgeplan.cli.options import finish, labelled, provenance_of
from hedgeplan.cli.outputs import record_written
from hedgeplan.cli.request import Request, taking_a_request
from hedgeplan.cli.unread import warn_of_unread
from hedgeplan.errors import InputError
from hedgeplan.store.artifacts import check_table_path, to_json, write_table


@taking_a_request
def simulate(
    request: Request,
    plan: Annotated[list[Path], typer.Option(metavar="FILE", help="A table of variable and value. Repeat to compare.")],
    scenarios: options.ScenarioFile = None,
    samples: options.Samples = None,
    distribution: options.DistributionName = None,
    prices: Annotated[bool, typer.Option("--prices", help="Also give the shadow prices of constraints.")] = False,
    constraints: Annotated[
        str | None, typer.Option(metavar="A,B", help="Which to price; by default the energy balances and the cap.")
    ] = None,
    dispatch: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write each scenario as a solved PyPSA network.")
    ] = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Test a plan on scenarios, or compare several on the same ones."""
    from hedgeplan.analysis.summary import paired_differences
    from hedgeplan.api.evaluation import simulate_each
    from hedgeplan.cli.dispatch import DispatchFiles
    from hedgeplan.report.questions import price_finding

    chosen, plans = request.configuration({"prices.constraints": constraints}), labelled(plan)
    prices, as_json = prices or bool(constraints), request.as_json
    warn_of_unread(request.settings, "simulate --prices" if prices else "simulate")
    if out:
        check_table_path(out)
    problem = request.load(chosen, [scenarios, *plan], samples, {"--out": out}, force)
    drawn: dict[str, Any] = {"scenarios": scenarios, "samples": samples, "distribution": distribution}
    source = ScenarioSource(*opened(problem, chosen), scenarios, samples, distribution)
    networks = DispatchFiles(dispatch, source, plans, plan, force=force) if dispatch else None
    tables, is_sample, overviews = simulate_each(source, list(plans.values()), prices)
    by_plan, units = dict(zip(plans, tables, strict=True)), simulation.units(problem)
    if len(plans) == 1:
        table, details, provenance = tables[0], {}, provenance_of(chosen, plan=str(plan[0]), **drawn)
    else:
        if "plan" in tables[0]:
            raise InputError(f"{request.title}: the indicator 'plan' has the name of the column of plans. Rename it.")
        table = pd.concat(by_plan, names=["plan"]).reset_index("plan").reset_index(drop=True)
        details = {"differences": paired_differences(by_plan, is_exact=not is_sample).to_dict("records")}
        provenance = provenance_of(chosen, plan=list(map(str, plans.values())), **drawn)
    if as_json:
        columns = table.to_dict("list")
        shadow = {name.removeprefix(COLUMN): columns.pop(name) for name in table if name.startswith(COLUMN)}
        print(to_json(columns | ({"prices": shadow} if prices else {}) | details))
    else:
        shown, unit = by_plan if details else {"": table}, units["operation_cost"]
        for name, tested in shown.items():
            terminal.print_simulation(tested, units, name)
        count_penalty = source.config.recommendation.count_penalty
        terminal.print_total_costs(shown, unit, is_sample=is_sample, count_penalty=count_penalty)
        if details:
            terminal.print_differences(details["differences"], unit, is_sample)
    if prices and not as_json:
        futures = f"{len(tables[0]):,} scenarios"
        terminal.print_findings(
            price_finding(f"Shadow prices of {name}", overview, units["operation_cost"], futures)
            for name, overview in zip(plans, overviews, strict=True)
        )
    if out:
        write_table(out, table, provenance, units, **details)
        record_written(out)
    if networks:
        networks.write()


@taking_a_request
def sampling_gap(
    request: Request,
    samples: Annotated[int | None, typer.Option(help="N: scenarios per solve, in place of the ladder.")] = None,
    replications: Annotated[int | None, typer.Option(help="K: independent solves.")] = None,
    distribution: options.DistributionName = None,
    gap: options.Gap = None,
) -> None:
    """Bound how far a plan made on a sample is from the true optimum."""
    flags: dict[str, Any] = {"solver.gap": gap}
    ladder = request.configuration(flags).stochastic.ladder
    warn_of_unread(request.settings, "gap")
    given = {
        key: value for key, value in {"samples": samples, "replications": replications}.items() if value is not None
    }
    flags["stochastic.ladder"] = [rung.model_dump() | given for rung in (ladder if samples is None else ladder[:1])]
    chosen = request.configuration(flags)
    problem = request.load(chosen)
    with closing_gap():
        table = hedgeplan.gap(problem, distribution=distribution, config=chosen)
    if request.as_json:
        steps = table.to_dict("records")
        print(to_json({**steps[-1], "ladder": steps}))
    else:
        terminal.print_gap(table)
    finish(table.status.iloc[-1])


@taking_a_request
def check(request: Request) -> None:
    """Print a model's sizes, or every fault in it."""
    sizes = hedgeplan.check(request.model, config=request.configuration())
    if request.as_json:
        print(to_json({"status": "ok", "faults": [], **sizes}))
    else:
        families = [list(map(str, family.values())) for family in sizes.pop("families", ())]
        as_taken = [key for key, entries in sizes.items() if isinstance(entries, list)]
        terminal.print_facts(f"No faults in {request.title}", {k: v for k, v in sizes.items() if k not in as_taken})
        for key in as_taken:
            print_line(f"{key.replace('_', ' ').capitalize()}: {'; '.join(sizes[key])}.")
        if families:
            print_table("Columns", ["family", "first stage", "second stage"], families)
