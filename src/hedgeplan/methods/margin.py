"""The least expected cost on years whose demand is raised by a margin."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from hedgeplan.methods.base import STRATEGY_SAMPLES, Flag, Inputs, Method
from hedgeplan.setting_types import Section
from hedgeplan.uncertainty.sampling import Sampler

if TYPE_CHECKING:
    from hedgeplan.lp.solve_options import SolveOptions
    from hedgeplan.methods.planned import Planned

AUTO = "auto"


def _written(entry: Any) -> str:
    """A bare 5 could be five times as well as 5%, so a number is a share below 1."""
    if (text := str(entry).strip().casefold()) == AUTO:
        return AUTO
    with suppress(ValueError):
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if 0 <= share < 1 or (share == 1 and text.endswith("%")):
            return f"{100 * share:.10g}%"
    raise ValueError(f"'{entry}' is no margin. Give auto, or a share from 0% to 100%, such as 5%")


class MarginConfig(Section):
    """For the method `margin`. `margin: 5%` is short for its `size`."""

    size: Annotated[str, BeforeValidator(_written)] = Field(
        default=AUTO, description="How much all demand is raised by, such as `5%`. `auto` chooses it from the folds."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_its_size(cls, entry: Any) -> Any:
        return {"size": entry} if isinstance(entry, str | int | float) else entry


class Margin(Method):
    name, label = "margin", "Margin"
    purpose = "is cheapest on average with a margin on all demand"
    description = "has the least mean cost with all demand raised by a margin, as a hedge against harsher weather."
    section, settings = "margin", MarginConfig
    flags = (Flag("margin", str, "For margin: how much demand is raised by.", "5%|auto", key="size"),)
    uses_folds, follows_from_its_flags, intricacy = True, True, 3

    def search(self, inputs: Inputs, options: "SolveOptions") -> "Planned":
        from hedgeplan.methods.harsher_years import with_margin

        size = inputs.settings.size
        return with_margin(inputs, None if size == AUTO else float(size.removesuffix("%")) / 100, options)

    def sample_count(self, settings: MarginConfig, config: Any) -> int:
        """As many as the stochastic plan starts with, where a model that is slow to solve has lowered that."""
        return min(STRATEGY_SAMPLES, config.stochastic.ladder[-1].samples)

    def keys(self) -> Sequence[str]:
        return [self.section, "folds"]

    def why_entry_is_left_out(self, settings: MarginConfig, sampler: Sampler) -> str:
        if not (years := sampler.uncertainty.categories):
            return "the model is no PyPSA network, so its demand is not known."
        if settings.size == AUTO and len(years[0].outcomes().labels) < 2:
            return "it takes two or more years to choose a margin. Give one, as in margin.size: 5%."
        return ""
