"""The strategies that a study makes of the methods, and how it chooses among them."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, model_validator

from hedgeplan.methods.base import STRATEGY_SAMPLES
from hedgeplan.methods.registry import METHODS
from hedgeplan.setting_types import Count, DistributionName, Number, Radii, Section, with_fields

_ON_SCENARIOS = {name: method for name, method in METHODS.items() if method.takes_scenarios and method.makes_one_plan}
_OWN_KEYS = {key: field for method in _ON_SCENARIOS.values() for key, field in method.entry_fields().items()}
_WITH_RADIUS = " and ".join(f"`{name}`" for name, method in _ON_SCENARIOS.items() if method.takes_radius)
_USUAL_SAMPLES = {"continuous": STRATEGY_SAMPLES, "across": 2 * STRATEGY_SAMPLES}

if TYPE_CHECKING:
    Baseline = str
    RiskMethod = str
else:
    Baseline = Literal[*(name for name in METHODS if not METHODS[name].takes_scenarios)]
    RiskMethod = Literal[*_ON_SCENARIOS]


@with_fields(_OWN_KEYS)
class StrategyConfig(Section):
    method: RiskMethod = Field(default="expected", description="How the costs of the scenarios are weighed.")
    plan: str | None = Field(default=None, description="A file with a whole plan, which is tested as it is.")
    fix: str | dict[str, Any] | None = Field(
        default=None, description="What the plan must keep to: a file, or by variable a value or a `min` and `max`."
    )
    distribution: DistributionName | None = Field(
        default=None, description="The scenarios come from this; by default the model's first."
    )
    samples: Count = Field(
        default=STRATEGY_SAMPLES,
        description="Scenarios to draw, unless the distribution lists few enough. Across distributions the default is "
        "twice this. There and on a continuous support, it is at most `dro.samples`.",
    )
    radii: Radii = Field(default=(), description=f"For {_WITH_RADIUS}: a plan `<name>-<radius>` each.")

    @property
    def files(self) -> list[str]:
        return [path for path in (self.plan, self.fix) if isinstance(path, str)]

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> "StrategyConfig":
        if not {"method", "plan", "fix"} & self.model_fields_set:
            raise ValueError("this needs a method, a plan or a fix. Add one")
        if self.plan is not None and (others := list(self.model_dump(exclude={"plan"}, exclude_defaults=True))):
            raise ValueError(f"a given plan is tested as it is, so it takes no {others[0]}. Remove one of the two")
        method = METHODS[self.method]
        if method.takes_radius != bool(self.radii):
            raise ValueError(
                f"the method {self.method} " + ("takes no radii. Remove them" if self.radii else "needs radii")
            )
        if "auto" in self.radii and not method.needs_fresh(None, "auto"):
            raise ValueError(f"the method {self.method} cannot choose its radius. Remove auto")
        for key, (_, field) in _OWN_KEYS.items():
            if getattr(self, key) != field.default and key not in method.entry_fields():
                is_own = method.settings and key in method.settings.model_fields
                instead = f", or set {method.section}.{key}" if is_own else ""
                raise ValueError(f"the method {self.method} does not read {key}. Remove it{instead}")
        return self

    def variant(self, config: Any) -> str:
        method = METHODS[self.method]
        return method.variant(method.settings_in(self, config) if method.section in method.entry_fields() else self)

    def sized(self, config: Any) -> "StrategyConfig":
        """A model that is slow to solve lowers `dro.samples`, and the entries of the usual config must follow."""
        if "samples" in self.model_fields_set or not (usual := _USUAL_SAMPLES.get(self.variant(config))):
            return self
        return self.model_copy(update={"samples": min(usual, config.dro.samples)})


def without_removed(entries: Any) -> Any:
    """`null` takes out an entry of the config below."""
    return {k: v for k, v in entries.items() if v is not None} if isinstance(entries, dict) else entries


class RecommendationConfig(Section):
    max_shortage_rate: Number = Field(
        default=0.05, ge=0, le=1, description="A plan may be short in at most this share of scenarios, in every test."
    )
    count_penalty: bool = Field(default=False, description="Compare costs with the penalty on shortage included.")
    held_out: bool = Field(
        default=True, description="Choose on half of the test scenarios, and keep the other half to check the choice."
    )
