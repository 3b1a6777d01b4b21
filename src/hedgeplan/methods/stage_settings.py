"""The setting `stages`, and those of its checks that need no compiled model."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Final, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from hedgeplan.errors import InputError
from hedgeplan.problem.tree import SCENARIO, check_size
from hedgeplan.setting_types import Names, Section, Wildcards, without_twins
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.parameters import Uncertainty

AUTO: Final = "auto"
EACH: Final = "each"
FEWEST_SAMPLED = 3
"""In a branch, by default."""


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _knowledge(knowing: Any) -> Any:
    if knowing is None or knowing == AUTO:
        return knowing
    if not isinstance(knowing, dict):
        raise ValueError("this is auto, or parameters with their thresholds, such as {demand: [1.2, 1.4]}")
    for name, parts in without_twins(knowing).items():
        if type(parts) is int and parts >= 1:
            continue
        if not isinstance(parts, list | tuple):
            example = parts if _is_number(parts) else 1.4
            raise ValueError(f"{name} needs a count of ranges from 1 up, or a list of thresholds such as [{example}]")
        members = [member for part in parts for member in (part if isinstance(part, list | tuple) else [part])]
        if not all(isinstance(member, str) or _is_number(member) for member in members):
            raise ValueError(f"the list of {name} may hold only finite numbers, names and lists of names")
    return {str(name): parts for name, parts in knowing.items()}


def _period(period: Any) -> Any:
    if period not in (None, EACH) and type(period) is not int:
        raise ValueError(f"this is a year, such as 2040, or {EACH}")
    return period


_PARTS = {"anyOf": [{"type": "integer", "minimum": 1}, {"type": "array"}]}
Knowing = Annotated[
    Any,
    BeforeValidator(_knowledge),
    WithJsonSchema({"anyOf": [{"enum": [AUTO, None]}, {"type": "object", "additionalProperties": _PARTS}]}),
]


class StageConfig(Section):
    decide: Wildcards = Field(default=(), description="Patterns, with `*` and `?`, of the variables that wait for it.")
    period: Annotated[int | Literal["each"] | None, BeforeValidator(_period)] = Field(
        default=None,
        description="For PyPSA: it decides the assets of this `build_year`. `each` stands for a stage for each one "
        "after the first period.",
    )
    knowing: Knowing = Field(
        default=None,
        description="By parameter, a list of thresholds or a count of equally likely ranges; or `auto`. By default "
        "nothing new, and with `period` the halves of that period's parameters.",
    )
    among: Names = Field(default=(), description="For `auto`: the parameters or groups that can be known by then.")

    @model_validator(mode="after")
    def _keys_have_a_use(self) -> "StageConfig":
        if not self.decide and self.period is None:
            raise ValueError("a stage needs decide or period. Add one")
        if self.among and self.knowing != AUTO:
            raise ValueError("among is for knowing: auto. Set that, or remove among")
        return self


def choose_for_themselves(stages: Sequence[StageConfig]) -> bool:
    """Whether any may have to find out what is worth knowing."""
    return any(stage.knowing == AUTO or (stage.knowing is None and stage.period) for stage in stages)


def check_knowledge(uncertainty: Uncertainty, stages: Sequence[StageConfig], key: str) -> None:
    """What can be checked without the model's variables."""
    faults, parts = Faults(), dict[str, int]()
    for position, settings in enumerate(stages):
        place = f"{key}.{position}"
        if settings.knowing == AUTO and not uncertainty.numeric:
            example = SCENARIO if not uncertainty.parameters else uncertainty.categories[0].name
            faults.add(f"{place}.knowing", f"auto needs parameters. Give groups, as in {{{example}: [[a, b], [c]]}}.")
        with faults.collecting():
            uncertainty.select(settings.among, f"{place}.among")
        for name, given in settings.knowing.items() if isinstance(settings.knowing, dict) else ():
            with faults.collecting():
                for known in names_for(uncertainty, name, f"{place}.knowing"):
                    is_numeric = known in (p.name for p in uncertainty.numeric)
                    count = given if isinstance(given, int) else len(given) + is_numeric
                    parts[known] = max(parts.get(known, 1), count)
    faults.raise_any()
    check_size(math.prod(parts.values()), 0, key)


def names_for(uncertainty: Uncertainty, name: str, place: str) -> list[str]:
    if uncertainty.parameters:
        return [parameter.name for parameter in uncertainty.select([name], place)]
    if name.casefold() != SCENARIO:
        raise InputError(
            f"{place}: the model lists its scenarios and has no parameter '{name}'. "
            f"Say which can be told apart by then, as in {{{SCENARIO}: [[a, b], [c]]}}."
        )
    return [SCENARIO]
