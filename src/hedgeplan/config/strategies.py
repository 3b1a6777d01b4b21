"""The strategies that a study makes of the methods, and how it chooses among them."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field, model_validator

from hedgeplan.methods.base import STRATEGY_SAMPLES
from hedgeplan.methods.registry import METHODS
from hedgeplan.setting_types import Count, DistributionName, Number, Radii, Section, with_fields

_ON_SCENARIOS = {name: method for name, method in METHODS.items() if method.takes_scenarios and method.makes_one_plan}
_OWN_KEYS = {key: field for method in _ON_SCENARIOS.values() for key, field in method.entry_fields().items()}
_WITH_RADIUS = " and ".join(f"`{name}`" for name, method in _ON_SCENARIOS.items() if method.takes_radius)

if TYPE_CHECKING:
    Baseline = str
    RiskMethod = str
else:
    Baseline = Literal[*(name for name in METHODS if not METHODS[name].takes_scenarios)]
    RiskMethod = Literal[*_ON_SCENARIOS]


@with_fields(_OWN_KEYS)
class StrategyConfig(Section):
    method: RiskMethod = Field(description="How the costs of the scenarios are weighed.")
    distribution: DistributionName | None = Field(
        default=None, description="The scenarios come from this; by default the model's first."
    )
    samples: Count = Field(
        default=STRATEGY_SAMPLES, description="Scenarios to draw, unless the distribution lists few enough."
    )
    radii: Radii = Field(default=(), description=f"For {_WITH_RADIUS}: a plan `<name>-<radius>` each.")

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> "StrategyConfig":
        method = METHODS[self.method]
        if method.takes_radius != bool(self.radii):
            raise ValueError(
                f"the method {self.method} " + ("takes no radii. Remove them" if self.radii else "needs radii")
            )
        for key, (_, field) in _OWN_KEYS.items():
            if getattr(self, key) != field.default and key not in method.entry_fields():
                is_own = method.settings and key in method.settings.model_fields
                instead = f", or set {method.section}.{key}" if is_own else ""
                raise ValueError(f"the method {self.method} does not read {key}. Remove it{instead}")
        return self


class RecommendationConfig(Section):
    max_shortage_rate: Number = Field(
        default=0.05, ge=0, le=1, description="A plan may be short in at most this share of scenarios, in every test."
    )
    count_penalty: bool = Field(default=False, description="Compare costs with the penalty on shortage included.")
