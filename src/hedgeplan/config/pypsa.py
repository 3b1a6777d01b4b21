"""The settings of a MODEL that is one or more PyPSA networks."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hedgeplan.models.pypsa.set_up import Workflow
from hedgeplan.models.pypsa.settings import SHEDDING_CARRIERS, NetworkSettings
from hedgeplan.setting_types import FoldCount, Names, Number, Section, Whole


def _in_hours(step: Any) -> str:
    """A bare number is hours."""
    parts = re.fullmatch(r"(\d{1,4}(?:\.\d+)?) ?([hd]?)", str(step).strip().lower())
    if not parts or not float(parts[1]):
        raise ValueError(f"'{step}' is no length of time. Write it as 6h or 1d")
    return f"{float(parts[1]) * (24 if parts[2] == 'd' else 1):g}h"


class PypsaConfig(Section):
    """For a MODEL that is one or more PyPSA networks."""

    years: Names = Field(default=(), description="The years to use, by name or with `*` and `?`; by default all.")
    step: Annotated[str, BeforeValidator(_in_hours)] | None = Field(
        default=None, description="Plan on snapshots of this length, such as `6h`. Tests keep the networks' own."
    )
    workflow: Workflow = Field(
        default="auto", description="Whose options and constraints are added. `auto` goes by each network's `meta`."
    )
    nominal_network: str | None = Field(
        default=None, description="The year of `deterministic`, the robust plans and a DRO grid; by default the first."
    )
    test_networks: Names = Field(default=(), description="Years that no plan is made on, and all are tested on.")
    folds: FoldCount | None = Field(default=None, description="The same as the top-level `folds`, which wins.")
    single_year_plans: Whole | None = Field(
        default=None, ge=0, description="How many years get a plan of their own; by default all that time allows."
    )
    extra_functionality: str | None = Field(
        default=None, description="A Python file with `extra_functionality(n, snapshots)`, or a workflow's custom file."
    )
    shedding_carriers: Names = Field(
        default=SHEDDING_CARRIERS, description="Generators of these carriers stand for unserved demand."
    )
    value_of_lost_load: Annotated[Number, Field(gt=0)] | Literal["auto"] | None = Field(
        default="auto",
        description="Per MWh, what a test sheds load at in a network without generators for that. `auto` is 10,000, "
        "or ten times the dearest marginal cost if that is more. With `null`, a test sheds nothing.",
    )
    mean_limits: Names = Field(
        default=(), description="Global constraints that hold on average over the years. A test charges their price."
    )
    region: str | None = Field(
        default=None, description="The column of the buses that names their region; by default `country`."
    )
    transmission_losses: Whole | None = Field(
        default=None, ge=0, le=100, description="Tangents for the losses of each line; by default the workflow's, or 0."
    )
    linearized_unit_commitment: bool | None = Field(
        default=None, description="Accept committable assets, without integers; by default only if the workflow does."
    )
    currency: str = Field(
        default="EUR", min_length=1, max_length=20, description="What the networks' costs are in. It converts nothing."
    )
    memory_gb: Number | None = Field(
        default=None, gt=0, description="Networks that need more are refused; by default this machine's memory."
    )

    def of_networks(self) -> NetworkSettings:
        """All but the keys that only a study reads."""
        return NetworkSettings(**self.model_dump(exclude={"folds", "single_year_plans"}))
