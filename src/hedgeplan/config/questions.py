"""The stages that look closer at the recommended plan."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from hedgeplan.setting_types import Count, DistributionName, Names, Number, Section

_EFFORT = 8.0


class ExplainConfig(Section):
    enabled: bool = Field(default=True, description="The workflow explains the recommended plan.")
    distribution: DistributionName | None = Field(
        default=None, description="One of `simulation.distributions`; by default the first."
    )
    effort: Annotated[Number, BeforeValidator(lambda seconds: _EFFORT if seconds is None else seconds)] = Field(
        default=_EFFORT, ge=0, le=1e6, description="Roughly the seconds of further solves."
    )


class PricesConfig(Section):
    enabled: bool = Field(default=True, description="The workflow finds the shadow prices of the recommended plan.")
    constraints: Names = Field(
        default=(), description="Names, with `*` and `?` as wildcards; by default the energy balances and the cap."
    )
    samples: Count | None = Field(
        default=None, description="How many test scenarios the workflow prices; by default up to 200, by model size."
    )
