"""Which workflow a network comes from, and what its config says."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.library import Network

Workflow: TypeAlias = Literal["auto", "none", "pypsa-eur", "pypsa-earth"]

AS_PLAIN_PYPSA = "set pypsa.workflow to none, which takes the network as plain PyPSA does"
_ONLY_IN_EARTH = {"augmented_line_connection", "build_shape_options", "cluster_options", "load_options", "monte_carlo"}
_LATEST = (9999,)


@dataclass(frozen=True, eq=False)
class SetUp:
    is_earth: bool
    config: Mapping[str, Any]

    def get(self, path: str, default: Any = None) -> Any:
        """As in `solving.options.nhours`. Each release has other keys."""
        value: Any = self.config
        for key in path.split("."):
            value = value.get(key) if isinstance(value, Mapping) else None
        return default if value is None else value

    def option(self, name: str, default: Any = None) -> Any:
        return self.get(f"solving.options.{name}", default)

    @property
    def title(self) -> str:
        return f"PyPSA-{'Earth' if self.is_earth else 'Eur'} {self.get('version', '')}".strip()

    @property
    def release(self) -> tuple[int, ...]:
        """PyPSA-Eur went from 0.13 to 2025.01."""
        return tuple(map(int, re.findall(r"\d+", str(self.get("version", "")))[:2])) or _LATEST

    @property
    def horizon(self) -> str | None:
        """The year that a sector-coupled network is planned for."""
        return str(self.get("wildcards.planning_horizons", "")) or None

    @property
    def opts(self) -> list[str]:
        return [word for word in str(self.get("wildcards.opts", "")).split("-") if word]

    @property
    def switches(self) -> list[str]:
        """The optional constraints that are on, such as `CCL` and `EQ0.8c`: by a wildcard, or in the config."""
        named = [word for word in self.opts if re.fullmatch(r"BAU|SAFE|CCL|(EQ|RES)[\d.]+c?", word)]
        for key, value in self.get("solving.constraints", {}).items():
            if value:
                named.append(f"EQ{str(value).removeprefix('EQ')}" if key == "EQ" else str(key))
        return list(dict.fromkeys(named))

    @contextmanager
    def followed(self, place: object) -> Iterator[None]:
        """A config is free text to us, and may have been edited or cut."""
        try:
            yield
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{place}: the set-up of {self.title} in its meta does not fit the network ({type(error).__name__}: "
                f"{' '.join(str(error).split())[:300]}). Mend the meta, or {AS_PLAIN_PYPSA}."
            ) from None


def set_up_of(network: Network, workflow: Workflow) -> SetUp | None:
    config = config_of(network)
    is_of_workflow = isinstance(config.get("solving"), Mapping) and config.keys() & {"electricity", "wildcards"}
    if workflow == "none" or (workflow == "auto" and not is_of_workflow):
        return None
    return SetUp(bool(config.keys() & _ONLY_IN_EARTH) if workflow == "auto" else workflow == "pypsa-earth", config)


def config_of(network: Network) -> dict[str, Any]:
    """A copy, with its years as numbers again: a file keeps `meta` as JSON, whose keys are all text."""

    def restored(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {int(k) if re.fullmatch(r"\d{4}", str(k)) else k: restored(item) for k, item in value.items()}
        return list(map(restored, value)) if isinstance(value, list) else value

    return restored(network.meta)
