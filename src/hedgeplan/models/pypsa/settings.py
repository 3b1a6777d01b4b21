"""What the config's `pypsa` section says about the networks."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.set_up import Workflow, set_up_of
from hedgeplan.progress import log

SHEDDING_CARRIERS = ("load", "load shedding", "shedding", "shed", "VOLL", "lost load", "unserved", "unserved energy")
"""PyPSA's `add_load_shedding` and PyPSA-Eur use the first. Letter case, spaces and punctuation do not count."""


@dataclass(frozen=True)
class NetworkSettings:
    years: tuple[str, ...] = ()
    step: str | None = None
    workflow: Workflow = "auto"
    nominal_network: str | None = None
    test_networks: tuple[str, ...] = ()
    extra_functionality: str | None = None
    shedding_carriers: tuple[str, ...] = SHEDDING_CARRIERS
    value_of_lost_load: float | str | None = "auto"
    mean_limits: tuple[str, ...] = ()
    region: str | None = None
    transmission_losses: int | None = None
    linearized_unit_commitment: bool | None = None
    currency: str = "EUR"
    memory_gb: float | None = None

    def options_for(self, network: Network) -> dict[str, Any]:
        """The arguments with which PyPSA builds its equations. A setting wins over PyPSA-Eur's option."""
        set_up = set_up_of(network, self.workflow)

        def chosen(name: str) -> Any:
            given = getattr(self, name)
            return set_up.option(name) if given is None and set_up and not set_up.is_earth else given

        losses = chosen("transmission_losses") or False
        return {
            "multi_investment_periods": network.has_periods,
            "transmission_losses": {"mode": "tangents", "segments": losses} if type(losses) is int else losses,
            "linearized_unit_commitment": bool(chosen("linearized_unit_commitment")),
        }


def warn_of_unused(given: NetworkSettings, loaded_with: Mapping[str, Any] | None) -> None:
    """For a model of another kind. Networks that were compiled with other settings are refused."""
    defaults = asdict(NetworkSettings())
    for key, value in asdict(given).items():
        if value != defaults[key] and not loaded_with:
            log.warning("pypsa.%s has no effect: the model is no PyPSA network.", key)
        elif loaded_with and value not in (defaults[key], loaded_with[key]) and key != "memory_gb":
            raise InputError(f"pypsa.{key}: the networks were loaded without this setting. Give it to `load`.")
