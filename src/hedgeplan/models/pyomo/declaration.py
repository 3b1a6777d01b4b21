"""How users declare their own Pyomo model. Nothing is checked until it is compiled, so all faults come at once."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A mutable `Param`, or one member of it, whose current value is the nominal one.

    `low`, `high` and `sigma` are each one number, or a mapping from index to number.
    """

    param: Any
    low: float | Mapping[Any, float] | None = None
    high: float | Mapping[Any, float] | None = None
    """Both default to the extremes of the model's `scenarios`."""
    _: KW_ONLY
    family: Literal["uniform", "triangular", "lognormal", "normal"] = "uniform"
    sigma: float | Mapping[Any, float] | None = None
    group: str | None = None
    """A name for several parameters in the config; by default that of an indexed `Param`."""
    adverse: Literal["low", "high"] | None = None
    """The end that harms, if the model's signs do not show it."""
    stage: Literal[1, 2] = 2
    """With 1, a first-stage cost stays nominal while a plan is made."""


@dataclass(frozen=True, eq=False)
class Declaration:
    """The arguments of a `Model`."""

    model: Any
    first_stage: Sequence[Any]
    """The variables that are decided now. All others adapt to the scenario."""
    uncertain: Sequence[Uncertain]
    _: KW_ONLY
    scenarios: "str | Path | pd.DataFrame | Sequence[Mapping[str, Any]] | None" = None
    """A column per parameter, and optionally `scenario` and `probability` or `weight`."""
    correlations: Sequence[tuple[Any, Any, float]] = ()
    """Two parameters or groups, and their rank correlation."""
    unit_sizes: Mapping[str, float] = field(default_factory=dict)
    """First-stage variables that are a whole multiple of a size."""
    shortage: Any = None
    """Unserved demand: a sum over the variables that shed it."""
    sheddable_demand: Any = None
    """The demand that `shortage` is a part of."""
    plan_for_shortage: bool = True
    """With False, a plan must serve all demand in its own scenarios, and only a test of it may shed."""
    indicators: Mapping[str, Any] = field(default_factory=dict)
    """Linear expressions that a simulation reports."""
    targets: Mapping[str, Any] | None = None
    """Linear expressions in the first stage that screening predicts; by default its variables."""
    committed_cost: Any = 0.0
    """The part of the objective's constant that summaries leave out."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Of `cost`, `shortage`, indicators and first-stage variables."""
    files: Sequence[str | Path] = ()
    """Data whose edit should rerun the workflow, beyond what the model's file is seen to read."""
