"""The stages that look closer at the recommended plan."""

from pydantic import Field

from hedgeplan.setting_types import Count, DistributionName, Names, Number, Section


class ExplainConfig(Section):
    enabled: bool = Field(default=True, description="The workflow explains the recommended plan.")
    distribution: DistributionName | None = Field(
        default=None, description="One of `simulation.distributions`; by default the first."
    )
    effort: Number | None = Field(
        default=None,
        ge=0,
        le=1e6,
        description="Roughly the seconds of further solves; by default 8 in a study, and 40 for the command.",
    )


class PricesConfig(Section):
    enabled: bool = Field(default=True, description="The workflow finds the shadow prices of the recommended plan.")
    constraints: Names = Field(
        default=(), description="Names, with `*` and `?` as wildcards; by default the energy balances and the cap."
    )
    samples: Count | None = Field(
        default=None, description="How many test scenarios the workflow prices; by default up to 200, by model size."
    )
