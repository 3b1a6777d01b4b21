"""What the config's `pypsa` section says about the networks."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from hedgeplan.progress import log

SHEDDING_CARRIERS = ("load", "load shedding", "load_shedding")
"""As in PyPSA's `add_load_shedding`, PyPSA-Eur and their relatives."""


@dataclass(frozen=True)
class NetworkSettings:
    nominal_network: str | None = None
    test_networks: tuple[str, ...] = ()
    extra_functionality: str | None = None
    shedding_carriers: tuple[str, ...] = SHEDDING_CARRIERS
    transmission_losses: int = 0
    linearized_unit_commitment: bool = False
    memory_gb: float | None = None


def warn_of_unused(given: NetworkSettings, loaded_with: Mapping[str, Any] | None) -> None:
    """For a model that is compiled already, or of another kind."""
    defaults = asdict(NetworkSettings())
    why = "the networks were loaded without it. Give it to `load`" if loaded_with else "the model is no PyPSA network"
    for key, value in asdict(given).items():
        if value not in (defaults[key], (loaded_with or defaults)[key]):
            log.warning("pypsa.%s has no effect: %s.", key, why)
