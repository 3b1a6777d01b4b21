"""The strategies that a study makes of the methods, and how it chooses among them."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, WrapSerializer, model_validator

from hedgeplan.methods.base import STRATEGY_SAMPLES
from hedgeplan.methods.registry import METHODS
from hedgeplan.methods.stage_settings import StageConfig
from hedgeplan.setting_types import Count, DistributionName, Name, Number, Radii, Section, with_fields

_ON_SCENARIOS = {name: method for name, method in METHODS.items() if method.takes_scenarios and method.makes_one_plan}
_METHOD_KEYS = {key: field for method in _ON_SCENARIOS.values() for key, field in method.entry_fields().items()}
_WITH_RADIUS = " and ".join(f"`{name}`" for name, method in _ON_SCENARIOS.items() if method.takes_radius)
ADAPTIVE = "adaptive"
"""The default entry that a study has only if there are stages for it."""
DEFAULT_STRATEGIES: dict[str, dict[str, Any]] = {
    "every-price": {"method": "wasserstein", "support": "continuous", "radii": ["1%", "3%"]},
    "least-regret": {"method": "regret", "regret": {"across": "all"}},
    "margin": {"method": "margin"},
    ADAPTIVE: {"method": "expected"},
}

if TYPE_CHECKING:
    Baseline = str
    RiskMethod = str
else:
    Baseline = Literal[*(name for name in METHODS if not METHODS[name].takes_scenarios)]
    RiskMethod = Literal[*_ON_SCENARIOS]


@with_fields(_METHOD_KEYS)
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
        "twice this. There and on a continuous support, it is at most `dro.samples`. For `adaptive` it is that of the "
        "ladder's last rung, and at least 24.",
    )
    radii: Radii = Field(default=(), description=f"For {_WITH_RADIUS}: a plan `<name>-<radius>` each.")
    stages: tuple[StageConfig, ...] | None = Field(
        default=None, description="Its own, or `[]` for none. By default the top-level ones, if its method can adapt."
    )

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
        if self.stages and (reason := method.why_no_stages(method.settings_in(self))):
            raise ValueError(f"this cannot have stages, since {reason}. Remove them")
        for key, (_, field) in _METHOD_KEYS.items():
            if getattr(self, key) != field.default and key not in method.entry_fields():
                is_in_section = method.settings and key in method.settings.model_fields
                instead = f", or set {method.section}.{key}" if is_in_section else ""
                raise ValueError(f"the method {self.method} does not read {key}. Remove it{instead}")
        return self

    def settings(self, config: Any) -> Any:
        """Its method's section."""
        return METHODS[self.method].settings_in(self, config)

    def stages_in(self, config: Any) -> tuple[StageConfig, ...]:
        if self.stages is not None:
            return self.stages
        return () if self.plan or METHODS[self.method].why_no_stages(self.settings(config)) else config.stages

    def sized(self, config: Any) -> "StrategyConfig":
        if "samples" in self.model_fields_set:
            return self
        return self.model_copy(update={"samples": METHODS[self.method].sample_count(self.settings(config), config)})


def _over_the_defaults(entries: Any) -> Any:
    """`null` takes out a default entry, and keys without a method or a plan change it. No entries at all are none."""
    if not entries or not isinstance(entries, dict):
        return {} if entries is None else entries
    changed = {
        name: DEFAULT_STRATEGIES.get(name, {}) | entry
        for name, entry in entries.items()
        if isinstance(entry, dict) and not entry.keys() & {"method", "plan"}
    }
    return {name: entry for name, entry in (DEFAULT_STRATEGIES | entries | changed).items() if entry is not None}


def _with_removals(entries: Any, dump: SerializerFunctionWrapHandler) -> Any:
    """Written so that reading them brings back no default entry."""
    return dict.fromkeys(DEFAULT_STRATEGIES if entries else ()) | dump(entries)


Strategies = Annotated[dict[Name, StrategyConfig], BeforeValidator(_over_the_defaults), WrapSerializer(_with_removals)]


class RecommendationConfig(Section):
    max_shortage_rate: Number = Field(
        default=0.05, ge=0, le=1, description="A plan may be short in at most this share of scenarios, in every test."
    )
    count_penalty: bool = Field(default=True, description="Compare costs with the penalty on shortage included.")
    held_out: bool = Field(
        default=False, description="Choose on half of the test scenarios, and keep the other half to check the choice."
    )
