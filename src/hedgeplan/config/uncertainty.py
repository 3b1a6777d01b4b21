"""The user's own ranges, distributions, correlations and scenarios."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from hedgeplan.progress import log
from hedgeplan.setting_types import DistributionName, Names, Number, Section, without_twins
from hedgeplan.uncertainty.distributions import Family


class MarginalConfig(Section):
    family: Family = Field(default="uniform", description="Centred on the nominal value and truncated to the range.")
    sigma: Number | None = Field(default=None, gt=0, description="Of a normal, or of a lognormal's logarithm.")

    @model_validator(mode="after")
    def _sigma_has_a_use(self) -> "MarginalConfig":
        if self.sigma is not None and self.family not in ("normal", "lognormal"):
            raise ValueError(f"the family {self.family} has no sigma. Remove it, or choose normal or lognormal")
        return self


class DistributionConfig(MarginalConfig):
    overrides: Annotated[dict[str, MarginalConfig], BeforeValidator(without_twins)] = Field(
        default={}, description="A `family` and `sigma` by parameter or group."
    )
    scenarios: str | None = Field(
        default=None, description="A CSV or parquet table of your own scenarios, in place of a family."
    )
    units: Literal["model", "own"] = Field(
        default="model",
        description="Of the table. With `own`, a multiplier is given as the quantity itself, such as a price.",
    )
    rest: DistributionName | None = Field(
        default=None, description="The parameters that the table lacks follow this distribution; by default nominal."
    )

    @model_validator(mode="after")
    def _a_table_is_all_of_it(self) -> "DistributionConfig":
        if self.scenarios is not None and (self.family != "uniform" or self.overrides):
            raise ValueError("a table of scenarios has no family and no overrides. Remove those, or the table")
        if self.scenarios is None and (self.units == "own" or self.rest):
            raise ValueError("units and rest are for a table. Give scenarios, or remove them")
        # A config that a run has stored lists every key, so there the family is not the user's.
        is_stored = self.model_fields_set >= {"family", "sigma", "overrides", "scenarios"}
        if self.scenarios is not None and "family" in self.model_fields_set and not is_stored:
            log.warning("family has no effect beside the table of scenarios %s. Remove it.", self.scenarios)
        return self


class RangeConfig(Section):
    low: Number | None = Field(default=None, description="The least value; a multiplier for an EnergyScope case.")
    high: Number | None = Field(default=None, description="The greatest value.")


class CorrelationConfig(Section):
    between: Names = Field(min_length=1, description="Parameters or groups; every pair of them is correlated.")
    rank: Number = Field(ge=-1, le=1, description="Spearman's rank correlation.")


class UncertaintyConfig(Section):
    ranges: Annotated[dict[str, RangeConfig], BeforeValidator(without_twins)] = Field(
        default={}, description="A `low` and `high` by parameter or group."
    )
    correlations: tuple[CorrelationConfig, ...] = Field(
        default=(), description="Entries of `between` and `rank`. They hold in every continuous distribution."
    )
    first_stage: Literal["nominal", "sampled"] = Field(
        default="sampled",
        description="Whether investment costs vary in the scenarios that plans are made on.",
    )
