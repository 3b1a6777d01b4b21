"""What the config's `pypsa` section says about the networks."""

from dataclasses import dataclass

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
