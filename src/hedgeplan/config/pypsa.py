"""The settings of a MODEL that is one or more PyPSA networks."""

from typing import Annotated, Literal

from pydantic import Field

from hedgeplan.models.pypsa.settings import SHEDDING_CARRIERS, NetworkSettings
from hedgeplan.setting_types import Names, Number, Section, Whole


class PypsaConfig(Section):
    """For a MODEL that is one or more PyPSA networks."""

    nominal_network: str | None = Field(
        default=None, description="The year of `deterministic`, the robust plans and a DRO grid; by default the first."
    )
    test_networks: Names = Field(default=(), description="Years that no plan is made on, and all are tested on.")
    folds: Whole = Field(default=3, ge=0, description="Folds over the years, to test on unseen ones; 0 for none.")
    single_year_plans: Whole | None = Field(
        default=None, ge=0, description="How many years get a plan of their own; by default all that time allows."
    )
    extra_functionality: str | None = Field(
        default=None, description="A Python file that defines `extra_functionality(n, snapshots)`."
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
    transmission_losses: Whole = Field(
        default=0, ge=0, le=100, description="Tangents that approximate the losses of each line; 0 for none."
    )
    linearized_unit_commitment: bool = Field(default=False, description="Accept committable assets, without integers.")
    currency: str = Field(
        default="EUR", min_length=1, max_length=20, description="What the networks' costs are in. It converts nothing."
    )
    memory_gb: Number | None = Field(
        default=None, gt=0, description="Networks that need more are refused; by default this machine's memory."
    )

    def of_networks(self) -> NetworkSettings:
        """All but the keys that only a study reads."""
        return NetworkSettings(**self.model_dump(exclude={"folds", "single_year_plans"}))
