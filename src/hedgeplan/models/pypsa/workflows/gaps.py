"""What a set-up asks for and hedgeplan does not do. A constraint is refused, and a way of solving is named."""

from collections.abc import Collection, Iterator
from pathlib import PurePosixPath
from typing import NamedTuple

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.set_up import AS_PLAIN_PYPSA, SetUp
from hedgeplan.models.pypsa.workflows.constraints import BUILT_SWITCHES, active

_EMPTY_FILE = "../data/custom_extra_functionality.py"
"""PyPSA-Eur names this by default, and ships it without constraints."""


class Unbuilt(NamedTuple):
    switch: str
    meaning: str
    rows: tuple[str, ...] = ()
    """How the workflow's names for it start."""


def refuse_unbuilt(network: Network, set_up: SetUp, place: str, added: Collection[str] = ()) -> None:
    """`added` are the names of the constraints that the user's file has added."""
    built = ", ".join(filter(BUILT_SWITCHES.fullmatch, set_up.switches))
    faults = [
        f"{place}: its set-up of {set_up.title} has the constraint {switch} ({meaning}), which hedgeplan does not "
        f"build{built and f', though it builds {built}'}. Add it in a file of your own, as pypsa.extra_functionality, "
        f"under a name that starts with {' or '.join((switch, *rows))}. Or {AS_PLAIN_PYPSA}."
        for switch, meaning, rows in _unbuilt(network, set_up)
        if not any(name.casefold().startswith(start.casefold()) for name in added for start in (switch, *rows))
    ]
    if faults:
        raise InputError(*faults)


def _unbuilt(network: Network, set_up: SetUp) -> Iterator[Unbuilt]:
    links = active(network, "Link")
    for switch in set_up.switches:
        if switch == "CCL":
            yield Unbuilt(switch, "limits on capacity by country and carrier, from a file", ("agg_p_nom",))
        elif switch.startswith("RES"):
            yield Unbuilt(switch, "a share of renewable generation", ("res_share",))
        elif not BUILT_SWITCHES.fullmatch(switch):
            yield Unbuilt(switch, "an entry of solving.constraints")
    if network.has_periods and (links.carrier.str.contains("gas boiler") & ~links.p_nom_extendable).any():
        yield Unbuilt("gas_retrofit", "existing gas boilers follow the demand for heat, or are retrofitted")
    if not set_up.is_earth:
        return
    hydrogen = set_up.get("policy_config.hydrogen", {})
    is_matched = not str(hydrogen.get("temporal_matching", "no_")).startswith("no_")
    is_reference = hydrogen.get("is_reference") and hydrogen.get("additionality")
    electrolysers = links.carrier.isin(hydrogen.get("matching_technologies", ["H2 Electrolysis"]))
    if is_matched and not is_reference and electrolysers.any():
        yield Unbuilt("temporal_matching", "hydrogen from renewable power alone", ("H2_temporal_matching",))
    if set_up.get("sector.hydrogen.set_color_shares") and links.index.str.contains("blue H2|pink H2").any():
        yield Unbuilt("set_color_shares", "shares of blue and pink hydrogen", ("blue_h2_share", "pink_h2_share"))
    if set_up.get("custom_data.add_existing") and set_up.horizon == "2050" and not network.is_solved:
        yield Unbuilt("add_existing", "the capacities of 2030 as lower limits, from a file")
    if set_up.get("foresight") == "myopic" and "m" in str(set_up.get("wildcards.clusters", "")).replace("min", ""):
        yield Unbuilt("land_use", "potentials where generators have finer clusters than buses")


def left_out(network: Network, set_up: SetUp, *, has_file: bool) -> Iterator[tuple[str, bool]]:
    """Each with whether it may change the plan enough for a warning."""
    if set_up.option("noisy_costs"):
        yield "random noise on costs" + ", but for what its earlier solve left in them" * network.is_solved, False
    if (file := set_up.option("custom_extra_functionality")) and not has_file:
        name = PurePosixPath(str(file)).name
        yield f"the file {name}, which runs only if you give it as pypsa.extra_functionality", file != _EMPTY_FILE
    if not set_up.option("skip_iterations", True) and network.components["Line"].static.s_nom_extendable.any():
        whole_units = " and round their capacities" * bool(set_up.option("post_discretization.enable"))
        yield f"the further solves that update the impedances of expanded lines{whole_units}", True
    if set_up.option("rolling_horizon"):
        yield "the rolling horizon, since each year is operated as a whole", True
