"""The types that settings have."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, create_model

from hedgeplan.progress import log
from hedgeplan.uncertainty.parameters import NAME_PATTERN
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.sampling import MAX_SAMPLES

Entries = TypeVar("Entries", bound=Sequence[Hashable])


def listed(value: Any) -> Any:
    """`A,B` and a single entry stand for lists, as on the command line. A comma in brackets is part of a name."""
    if isinstance(value, str):
        return [entry.strip() for entry in re.split(r",(?![^\[]*\])(?![^(]*\))", value) if entry.strip()]
    return [value] if isinstance(value, int | float) else value


def _distinct(entries: Entries) -> Entries:
    if repeated := [entry for entry, count in Counter(entries).items() if count > 1]:
        raise ValueError(f"'{repeated[0]}' is listed twice. Remove one")
    return entries


def without_twins(entries: Any) -> Any:
    """For keys that letter case does not tell apart. A section whose lines are all commented out is empty."""
    seen: dict[str, object] = {}
    for key in entries if isinstance(entries, Mapping) else ():
        if (first := seen.setdefault(str(key).casefold(), key)) != key:
            raise ValueError(f"'{first}' and '{key}' differ only in letter case, so they are one name. Keep one")
    return {} if entries is None else entries


def _no_yes_or_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("this takes a number, not true or false")
    return value


def _not_one(folds: int) -> int:
    if folds == 1:
        raise ValueError("one fold leaves no year to plan on. Give 2 or more, or 0 for none")
    return folds


Number = Annotated[float, BeforeValidator(_no_yes_or_no)]
Whole = Annotated[int, BeforeValidator(_no_yes_or_no)]
Count = Annotated[Whole, Field(ge=1, le=MAX_SAMPLES)]
FoldCount = Annotated[Whole, Field(ge=0), AfterValidator(_not_one)]
Share = Annotated[Number, Field(gt=0, lt=1)]
Name = Annotated[str, Field(pattern=f"^{NAME_PATTERN}$")]
DistributionName = Annotated[Name, AfterValidator(str.lower)]
Names = Annotated[tuple[str, ...], BeforeValidator(listed)]
Wildcards = Annotated[tuple[str, ...], BeforeValidator(lambda entry: [entry] if isinstance(entry, str) else entry)]
CaseNames = Annotated[
    Names, BeforeValidator(lambda names: ",".join(names.split()) if isinstance(names, str) else names)
]
DistributionNames = Annotated[tuple[DistributionName, ...], BeforeValidator(listed), AfterValidator(_distinct)]
RadiusEntry = Annotated[str, BeforeValidator(lambda entry: Radius.parse(entry).written)]
Radii = Annotated[tuple[RadiusEntry, ...], BeforeValidator(listed), AfterValidator(_distinct)]
Numbers = Annotated[tuple[Number, ...], BeforeValidator(listed)]

FROM_THE_MODEL: dict[str, Any] = {"from_the_model": True}
"""Marks a key whose default the model chooses."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    def warn_if_changed(self, keys: Sequence[str], reason: str) -> None:
        """Defaults pass in silence, since a config that a run has stored lists every key."""
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                log.warning("The setting %s has no effect, since %s.", key, reason)


AnySection = TypeVar("AnySection", bound=Section)


def with_fields(fields: Mapping[str, Any]) -> Callable[[type[AnySection]], type[AnySection]]:
    """Adds keys that are known only when the program runs."""
    return lambda base: create_model(
        base.__name__, __base__=base, __module__=base.__module__, __doc__=base.__doc__, **fields
    )
