"""The config of each variant of a study."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hedgeplan.config.reader import merged, nested, validated
from hedgeplan.config.sections import Config
from hedgeplan.errors import InputError
from hedgeplan.tables.faults import Faults

BASE = "base"
"""The study itself, among its variants."""
MODEL_KEYS = ("model", "case", "pypsa", "first_stage", "not_first_stage")
"""What a problem is compiled from, beside its uncertainty."""

_MAY_CHANGE = (*MODEL_KEYS, "solver", "simulation.enforce_cap")
_SHARED = ("pypsa.nominal_network", "pypsa.test_networks", "pypsa.folds", "pypsa.single_year_plans")


@dataclass(frozen=True)
class Variant:
    config: Config
    fix: Any

    @property
    def files(self) -> list[str]:
        return [self.fix] if isinstance(self.fix, str) else []


def variants_of(config: Config) -> dict[str, Variant]:
    """Raises the faults of all of them."""
    faults, variants = Faults(), {}
    base = config.model_dump(mode="json", exclude_unset=True, exclude={"variants", "variant_strategies"})
    for name, entry in config.variants.items():
        with faults.collecting():
            variants[name] = _variant(base, dict(entry), name)
    if config.variant_strategies and not config.variants:
        faults.add("variant_strategies", "the study has no variants. Add some, or remove this key.")
    faults.raise_any()
    return variants


def _variant(base: Mapping[str, Any], entry: dict[str, Any], name: str) -> Variant:
    place, fix = f"variants.{name}", entry.pop("fix", None)
    if name.casefold() == BASE:
        raise InputError(f"{place}: this is the name of the study itself, which is always compared. Choose another.")
    if not isinstance(fix, str | Mapping | None) or (isinstance(fix, str) and not Path(fix).is_file()):
        raise InputError(f"{place}.fix: there is no file {fix}. Check the path.")
    config = validated(merged(base, nested(entry)), {place: nested(entry)})
    for key in _keys(nested(entry)):
        if key in _SHARED or not any(f"{key}.".startswith(f"{start}.") for start in _MAY_CHANGE):
            raise InputError(
                f"{place}: {key} is common to all variants, so that they meet the same scenarios. "
                f"A variant may set {', '.join(_MAY_CHANGE)} and fix."
            )
    return Variant(config, fix)


def _keys(values: Mapping[str, Any]) -> Iterator[str]:
    for section, value in values.items():
        yield from (f"{section}.{key}" for key in value) if isinstance(value, Mapping) else [section]
