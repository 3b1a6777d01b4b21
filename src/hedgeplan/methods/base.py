"""What the command, the API, the workflow and the report ask of a method."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

from hedgeplan.arrays import Floats
from hedgeplan.deadline import time_limit
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import MAX_SAMPLES, Sampler
from hedgeplan.uncertainty.scenarios import Scenarios

if TYPE_CHECKING:
    import pandas as pd

    from hedgeplan.algorithms.objective import Objective
    from hedgeplan.algorithms.result import WarmStart
    from hedgeplan.lp.solve_options import Memory, SolveOptions
    from hedgeplan.methods.planned import Planned
    from hedgeplan.problem.two_stage import TwoStageProblem
    from hedgeplan.setting_types import Section

STRATEGY_SAMPLES = 100
_NO_RADIUS = Radius.parse(0)


@dataclass(frozen=True)
class Flag:
    """An option of `solve` and `ranges` that sets a key in the method's section."""

    name: str
    type: type
    help: str
    metavar: str | None = None
    key: str = ""
    """By default `name`."""


@dataclass(frozen=True)
class Sample:
    """A table of scenarios that a method asks for."""

    distribution: str = ""
    """By default the model's first."""
    count: int = STRATEGY_SAMPLES
    purpose: str = "strategies"
    """Names the random stream."""
    most_enumerated: int = MAX_SAMPLES
    """A finite distribution with more scenarios is sampled, whatever `enumerate_up_to` says."""
    varies_first_stage: bool = False


@dataclass(frozen=True)
class Fresh:
    """Further scenarios of a distribution, each independent of all others."""

    sampler: Sampler
    distribution: str
    kept: Callable[[Scenarios], Scenarios] | None = None
    """Takes out the years that the plan must not see."""

    def draw(self, count: int, purpose: str) -> Scenarios:
        sampler = replace(self.sampler, method="monte-carlo")
        drawn = sampler.draw(self.distribution, sampler.uncertainty.in_plans, count, purpose)
        return self.kept(drawn) if self.kept else drawn

    @property
    def observed(self) -> list[str]:
        """The parameters that are drawn from its first table."""
        tables = self.sampler.uncertainty.distribution(self.distribution).tables
        return list(tables[0].names) if len(tables) == 1 else []


@dataclass(frozen=True)
class Wording:
    """What stands for a method's `purpose` and `description`, where its settings make another plan of it."""

    purpose: str
    description: str


@dataclass(frozen=True)
class Inputs:
    """All that a plan is made from."""

    problem: "TwoStageProblem"
    settings: Any
    """The method's section."""
    tables: Sequence[Scenarios]
    seed: int
    radius: Radius = _NO_RADIUS
    also_feasible: Scenarios | None = None
    warm_start: "WarmStart | None" = None
    """The cuts that all plans on one DRO grid share."""
    screened: Sequence[str] = ()
    """The parameters that a study's screening selected."""
    fresh: "Fresh | None" = None
    """Where the first table was drawn from. None if it holds all scenarios that there are, or is not asked for."""
    unfixed: "TwoStageProblem | None" = None
    """If `problem` keeps to a fix, the one that does not. Regret is measured from the best plans of that."""
    near: Sequence[Floats] = ()
    """For each table, the plan for another sample of its distribution, if there are such plans."""
    unbanked: "TwoStageProblem | None" = None
    """If `problem` has allowances for limits that hold on average, the one that has none."""
    findings: Sequence[str] = ()
    """What came out while the problem was put into stages."""
    folds: Sequence[Sequence[str]] = ()
    """The years that are left out together, by a method that tests itself."""
    shared: "Memory | None" = None
    """For the solves of such a test, which other jobs of a study need too."""
    found: Mapping[str, Any] = field(default_factory=dict)
    """The details of the same plan, if it has been made before. They spare the method its search."""


@dataclass(frozen=True)
class Solution:
    """How a solve ended. Costs are the model's full values, and infinite where none is known."""

    status: str
    """`optimal`, `infeasible`, `unbounded`, `time_limit`, `iteration_limit` or `precision_limit`."""
    objective: float
    lower_bound: float
    plan: dict[str, float]
    """Empty if there is none, and for `wait-and-see`. With `stages`, what is decided now."""
    iterations: int
    seconds: float
    details: dict[str, Any] = field(default_factory=dict)
    """What only some methods give, such as `smallest_radius` or `objectives`."""
    designs: "pd.DataFrame | None" = field(default=None, compare=False)
    """For `wait-and-see`: each scenario's own plan and cost."""
    history: Sequence[tuple[float, float]] = field(default=(), compare=False, repr=False)
    """The lower and the upper bound after each iteration."""
    branches: Sequence[Mapping[str, Any]] = ()
    """With `stages`, each later decision: its stage's `position`, `when`, `probability`, `nominal` and `plan`."""


class Method:
    """A subclass needs `name`, `purpose`, `description` and `objective` or `search`. `config` is always a `Config`."""

    name: ClassVar[str]
    purpose: ClassVar[str]
    """Ends "This plan ..." in the advice, and may hold `{distribution}` and `{radius}`."""
    description: ClassVar[str]
    """Ends "This plan ..." in the report."""
    purpose_at_radius_zero = description_at_radius_zero = ""
    variants: ClassVar[Mapping[str, Wording]] = {}
    label = ""
    """For a reader, in place of the name of a plan that the user did not name."""
    family = ""
    """What the names of such plans start with, if not with `name`."""

    section = ""
    """The key of its settings, in the config and in an entry of `strategies`."""
    settings: ClassVar["type[Section] | None"] = None
    flags: ClassVar[Sequence[Flag]] = ()
    file_keys: ClassVar[Sequence[str]] = ()
    """Those of its settings that name a file."""
    distributions_key = ""
    """A setting that lists distributions, each of which gives a table, in place of the usual one."""

    takes_scenarios = True
    """If not, a study lists it under `baselines`, and not under `strategies`."""
    takes_radius = False
    makes_one_plan = True
    uses_folds = False
    follows_from_its_flags = False
    """Whether a command takes this method when it gets one of the `flags`, and no `--method`."""
    intricacy = 4
    """Among plans that are tied and equally short, a study recommends that of the lowest."""

    def objective(self, inputs: Inputs) -> "Objective":
        """What it minimises."""
        raise NotImplementedError

    def search(self, inputs: Inputs, options: "SolveOptions") -> "Planned":
        """A method that needs several solves, or has more to tell, defines this in place of `objective`."""
        from hedgeplan.methods.planned import Planned
        from hedgeplan.methods.stochastic import start_near
        from hedgeplan.solving.attempts import solve

        objective = self.objective(inputs)
        return Planned.of(objective, solve(objective, options, start_near(next(iter(inputs.near), None))))

    def _search_with_banking(self, inputs: Inputs, options: "SolveOptions") -> "Planned":
        """Where limits hold on average, the method sees a problem with allowances, which are no part of its plan."""
        from hedgeplan.problem.banking import banked

        problem, tables = inputs.problem, inputs.tables
        if not (problem.mean_limits and tables and self.makes_one_plan):
            return self.search(inputs, options)
        unfixed = inputs.unfixed or problem  # The best plan for one scenario has no other year to bank with.
        unfixed = banked(unfixed, tables) if len(tables) > 1 else unfixed
        changed = replace(inputs, problem=banked(problem, tables), unfixed=unfixed, near=(), unbanked=problem)
        x = (planned := self.search(changed, options)).result.x
        return planned.answering(x=None if x is None else x[: len(problem.first_stage.names)])

    def plan(self, inputs: Inputs, options: "SolveOptions") -> "Planned":
        """The time limit is for all of its solves together."""
        started = time.monotonic()
        with time_limit(options.time_limit):
            planned = self._search_with_banking(inputs, options)
        return replace(planned.after(inputs.findings), result=planned.result.ending_at(time.monotonic() - started))

    def solve(self, inputs: Inputs, options: "SolveOptions") -> Solution:
        return self.solution_of(inputs, self.plan(inputs, options))

    def solution_of(self, inputs: Inputs, planned: "Planned") -> Solution:
        from hedgeplan.problem.rules import decisions

        result = planned.result
        plan, branches = ({}, []) if result.x is None else decisions(inputs.problem, result.x)
        facts: dict[str, Any] = result.facts()
        details = planned.details() | ({"message": result.detail} if result.detail else {})
        history = [(step.lower_bound, step.upper_bound) for step in result.history if step.number]
        return Solution(plan=plan, details=details, history=history, branches=tuple(branches), **facts)

    def samples(self, config: Any) -> list[Sample]:
        """Where the user gives no scenarios."""
        settings = self.settings_in(config)
        return self.strategy_samples(settings, "", self.sample_count(settings, config)) if self.takes_scenarios else []

    def sample_count(self, settings: Any, config: Any) -> int:
        """Of each table, where the user gives none."""
        return STRATEGY_SAMPLES

    def strategy_samples(self, settings: Any, distribution: str, count: int) -> list[Sample]:
        return [Sample(name, count) for name in self.distributions(settings) or [distribution]]

    def default_radii(self, settings: Any) -> Sequence[str]:
        return ()

    def feasibility_sample(self, settings: Any) -> Sample | None:
        """Further scenarios that the plan must serve."""
        return None

    def variant(self, settings: Any) -> str:
        """The key in `variants`."""
        return ""

    def needs_fresh(self, settings: Any, radius: str) -> bool:
        return False

    def why_no_stages(self, settings: Any) -> str:
        """Why its plan cannot adapt in stages, if it cannot."""
        if not self.takes_scenarios:
            return f"the method {self.name} plans on no table of scenarios"
        return "" if self.makes_one_plan else f"the method {self.name} knows everything from the start"

    def why_entry_is_left_out(self, settings: Any, sampler: Sampler) -> str:
        """Why an entry of `strategies` that names nothing of the model cannot apply to it, if it cannot."""
        return ""

    def why_left_out(self, sampler: Sampler, load: Callable[[], "TwoStageProblem"]) -> str:
        """Why a study of this model has no such baseline, if it has none."""
        return ""

    def keys(self) -> Sequence[str]:
        """Those of the config that it reads."""
        return [self.section] if self.section else []

    def entry_fields(self) -> dict[str, Any]:
        """Its own keys in an entry of `strategies`, as `pydantic.create_model` takes them."""
        from pydantic import Field

        override = Field(default=None, description="Replaces the top-level section of this name.")
        return {self.section: (self.settings | None, override)} if self.settings else {}

    def job_settings(self, settings: Any) -> dict[str, Any]:
        """By key, what a study's job makes a plan from."""
        return {self.section: settings.model_dump(mode="json")} if settings else {}

    def settings_in(self, *holders: Any) -> Any:
        """Its section in the first config or entry of `strategies` that has one."""
        return next(filter(None, (getattr(holder, self.section, None) for holder in holders)), None)

    def distributions(self, settings: Any) -> Sequence[str]:
        return getattr(settings, self.distributions_key, ())

    def files(self, settings: Any) -> list[str]:
        return [path for key in self.file_keys if (path := getattr(settings, key))]
