"""How much a plan can withstand."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hedgeplan.analysis.flexibility.affine import IN_NO_CONSTRAINT
from hedgeplan.analysis.flexibility.assessment import SHAPES, Assessor, Measure, Scope
from hedgeplan.analysis.flexibility.centres import analytic_centre, feasibility_function, feasible_centre
from hedgeplan.analysis.flexibility.stochastic import operable, stochastic_flexibility
from hedgeplan.analysis.flexibility.system import System
from hedgeplan.api.inputs import Model, ScenarioSource, Table, opened
from hedgeplan.api.plans import AnyPlan, vector_of
from hedgeplan.arrays import Floats
from hedgeplan.config import Config
from hedgeplan.errors import InputError, NoOptimumError, suggestion
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stochastic import solve_deterministic
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log, tracked
from hedgeplan.uncertainty.sampling import MAX_SAMPLES, random_stream


@dataclass(frozen=True)
class Flexibility:
    """How far the parameters can move from nominal before a plan can no longer be operated."""

    status: str
    """`optimal`, `time_limit`, `precision_limit`, or `infeasible` if the nominal point is."""
    shape: str
    index: float
    """Proved, and infinite if nothing limits the plan."""
    index_upper: float
    """The same, unless a limit stopped the search."""
    limiting_constraints: list[str]
    critical_point: dict[str, float]
    """Where the set of size `index_upper` touches them."""
    change: float
    """The largest relative change from nominal there."""
    least_change: float
    """The least of those that change."""
    confidence: float | None
    """For the ellipsoid: a lower bound on the Gaussian probability that the plan can be operated."""
    feasibility: float
    """The feasibility function at the nominal point."""
    parameters: list[str]
    one_sided: list[str]
    """Those that moved only towards their declared adverse end."""
    left_out: dict[str, list[str]]
    """Those that stayed nominal, by reason."""
    details: dict[str, Any] = field(default_factory=dict)
    """What was asked for: `ranking`, `sets`, `centres` and `stochastic`."""


def flexibility(
    model: Model,
    plan: AnyPlan | None = None,
    *,
    shape: str = "box",
    positive: bool = False,
    rank: int | None = None,
    by_set: bool = False,
    centres: bool = False,
    scenarios: Table | None = None,
    samples: int | None = None,
    distribution: str | None = None,
    gaussian: bool = False,
    vulnerability: bool = False,
    config: Config | None = None,
) -> Flexibility:
    """The flexibility index of a plan, by default the deterministic one. `samples` adds its stochastic flexibility."""
    _check_arguments(shape, rank, scenarios is not None, samples, gaussian, vulnerability)
    if distribution and shape != "ellipsoid" and samples is None:
        log.warning("The distribution has no effect here: it is that of the ellipsoid and of samples.")
    problem, config = opened(model, config)
    settings, uncertainty = config.flexibility, problem.uncertainty
    scope = Scope.of(problem, *settings.selected(uncertainty))
    if not scope.parameters:
        raise InputError(scope.why_empty)
    if positive and (negative := [p.name for p in scope.parameters if p.nominal < 0]):
        raise InputError(f"--positive: {', '.join(negative)} is negative at the nominal point. Leave out either.")
    name = (distribution or uncertainty.defaults[0]).lower()
    uncertainty.distribution(name)
    measure = Measure(
        shape,
        positive=scope.parameters if positive else (),
        both_ways=settings.both_ways,
        planning_limits=settings.planning_limits,
        distribution=name,
        seconds=min(settings.time_limit, config.solver.time_limit or np.inf),
    )
    assessor = Assessor(problem, _plan(problem, plan, config), scope, measure)
    system, details = assessor.system, dict[str, Any]()

    ranking = assessor.ranking(rank or 1, 0.5 if by_set and scope.sets else 1.0)
    if rank:
        details["ranking"] = list(map(asdict, ranking))
    if by_set:
        details["sets"] = {label: asdict(index) for label, index in assessor.by_set().items()}
    if centres:
        found = {"feasible": feasible_centre(system, assessor.room), "analytic": analytic_centre(system, assessor.room)}
        details["centres"] = {kind: centre and asdict(centre) for kind, centre in found.items()}
    if scenarios is not None:
        details["stochastic"] = _on_table(assessor, ScenarioSource(problem, config, scenarios), vulnerability)
    elif samples is not None:
        feasible = operable(system.rows, _sample(assessor, config, samples, gaussian))
        details["stochastic"] = asdict(stochastic_flexibility(feasible, None, vulnerability=vulnerability))
    return Flexibility(
        **asdict(ranking[0]),
        shape=shape,
        feasibility=float(feasibility_function(system, np.zeros((1, len(scope.parameters))))[0]),
        parameters=[p.name for p in scope.parameters],
        one_sided=[p.name for p in assessor.one_sided],
        left_out=scope.left_out,
        details=details,
    )


def _check_arguments(
    shape: str, rank: int | None, has_table: bool, samples: int | None, gaussian: bool, vulnerability: bool
) -> None:
    faults = {
        f"Unknown shape '{shape}'. {suggestion(shape, SHAPES)}": shape not in SHAPES,
        f"rank: {rank} is too few. Ask for 1 or more.": rank is not None and rank < 1,
        f"samples: {samples} is not between 1 and the limit of {MAX_SAMPLES:,}.": (
            samples is not None and not 1 <= samples <= MAX_SAMPLES
        ),
        "Give either a table of scenarios, or samples to draw.": has_table and samples is not None,
        "--gaussian says what to draw from. Give --samples too.": gaussian and samples is None,
        "--vulnerability needs scenarios. Give --samples or --scenarios too.": (
            vulnerability and samples is None and not has_table
        ),
    }
    if any(faults.values()):
        raise InputError(*(fault for fault, applies in faults.items() if applies))


def _plan(problem: TwoStageProblem, plan: AnyPlan | None, config: Config) -> Floats:
    if plan is not None:
        return vector_of(problem, plan)
    if not problem.first_stage.names:
        return np.zeros(0)
    result = solve_deterministic(problem, SolveOptions(**config.solver.limits()))
    if result.x is not None and result.status is not Status.OPTIMAL:
        message = f"The deterministic solve ended as {result.status}. Raise the solver's limits, or give a plan."
        raise NoOptimumError(result.status, message)
    return result.plan()


def _sample(assessor: Assessor, config: Config, samples: int, gaussian: bool) -> Floats:
    """Deviations from the nominal point."""
    if gaussian:
        axes = assessor.gaussian_axes()
        return random_stream(config.seed, "flexibility").standard_normal((samples, len(axes))) @ axes
    independent, name = config.model_copy(update={"sampling": "monte-carlo"}), assessor.measure.distribution
    source = ScenarioSource(assessor.problem, independent, None, samples, name)
    return source.get(assessor.scope.parameters, samples, "flexibility").values - assessor.system.nominal


def _on_table(assessor: Assessor, source: ScenarioSource, vulnerability: bool) -> dict[str, Any]:
    system, problem = assessor.system, assessor.problem
    table, moving = source.get(system.parameters, 0, "flexibility"), {p.name for p in system.parameters}
    idle = assessor.scope.left_out.get(IN_NO_CONSTRAINT, ())
    others = [name for name in table.names if name not in moving and name not in idle]
    if others and source.config.flexibility.parameters is None:  # They are not affine, so each row has its own system.
        rows = tracked(problem.features_of(table).T, len(table), "scenarios")
        systems = (System.of(problem, assessor.x, system.parameters, features) for features in rows)
        found = [(at.conflict is None, *feasibility_function(at, np.zeros((1, len(moving))))) for at in systems]
        feasible, misses = map(np.array, zip(*found, strict=True))
    else:
        if others:
            log.warning(
                "%d of the table's parameters are not in flexibility.parameters, and stay nominal.", len(others)
            )
        deviations = table.table(system.parameters) - system.nominal
        feasible, misses = operable(system.rows, deviations), feasibility_function(system, deviations)
    result = stochastic_flexibility(feasible, table.probabilities, vulnerability=vulnerability)
    return asdict(result) | {"feasibility": misses.tolist()}
