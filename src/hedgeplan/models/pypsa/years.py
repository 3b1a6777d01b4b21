"""Which networks a MODEL holds, with their weights and sizes. Only the files' headers are read, without PyPSA."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.library import Network, check_installed, refusals_of_pypsa, using_pypsa
from hedgeplan.models.weight_tables import is_like_weights
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.typed import Column, read_table

NETWORK = "network"
"""The parameter that picks the year."""
SET_ASIDE = "set-aside"
"""The distribution of the years of `pypsa.test_networks`."""

_COEFFICIENTS = {
    "generators": 4,
    "links": 6,
    "processes": 6,
    "lines": 9,
    "transformers": 9,
    "stores": 8,
    "storage_units": 15,
}
"""About how many each asset adds to the LP in a snapshot."""
_WEIGHTS = [Column(NETWORK), Column("weight", "number", at_least=0)]


@dataclass(frozen=True, eq=False)
class Year:
    """A network, or one scenario of a network that has several."""

    name: str
    origin: Path | Network
    scenario: str | None
    weight: float
    coefficients: int
    """An estimate, from the counts of assets and snapshots."""

    @property
    def place(self) -> str:
        if not isinstance(self.origin, Path):
            return f"network {self.name}"
        return f"{self.origin}, scenario {self.scenario}" if self.scenario else str(self.origin)

    @property
    def files(self) -> list[Path]:
        if not isinstance(self.origin, Path):
            return []
        if not self.origin.is_dir():
            return [self.origin]
        own = ("uncertainty.csv", "weights.csv", "labels.csv")
        return [file for file in sorted(self.origin.glob("*.csv")) if file.name.casefold() not in own]


def is_one_network(path: Path) -> bool:
    return (path / "buses.csv").is_file() if path.is_dir() else path.suffix.casefold() == ".nc"


def networks_in(path: Path) -> list[Path]:
    if is_one_network(path):
        return [path]
    entries = sorted(path.iterdir()) if path.is_dir() else []
    return [entry for entry in entries if not entry.name.startswith(".") and is_one_network(entry)]


def table_beside(path: Path, name: str) -> list[Path]:
    """In a folder, or next to a single network; none if it is absent."""
    folders = [*([path] if path.is_dir() else []), *([path.resolve().parent] if is_one_network(path) else [])]
    return [file for folder in folders for file in sorted(folder.iterdir()) if file.name.casefold() == name][:1]


def weights_table(path: Path) -> list[Path]:
    """One next to a single network is for the whole folder."""
    return [] if is_one_network(path) else table_beside(path, "weights.csv")


def years_at(path: Path) -> list[Year]:
    check_installed(path)
    origins = networks_in(path)
    names = [origin.resolve().name if origin.is_dir() else origin.stem for origin in origins]
    if repeated := [name for name, count in Counter(map(str.casefold, names)).items() if count > 1]:
        raise InputError(f"{path}: two networks are called {repeated[0]}. Rename or remove one.")
    years = [
        year
        for name, origin in zip(names, origins, strict=True)
        for year in _years(name, origin, *_header(origin), is_alone=len(origins) == 1)
    ]
    if not is_one_network(path):
        _warn_of_unread(path)
    for table in weights_table(path):
        years = _weighted(years, dict(zip(names, origins, strict=True)), table)
    return years


def years_of(networks: Sequence[Network]) -> list[Year]:
    """By their own names if those differ, and otherwise by their positions."""
    names = [str(network.name) for network in networks]
    if len(set(names)) < len(names) or not all(names) or "Unnamed Network" in names:
        names = [str(position) for position in range(len(networks))]
    years = []
    for name, network in zip(names, networks, strict=True):
        scenarios = network.scenario_weightings["weight"].to_dict() if network.has_scenarios else {}
        counts = {kind: len(network.components[kind].static) // max(len(scenarios), 1) for kind in _COEFFICIENTS}
        counts["snapshots"] = len(network.snapshots)
        years += _years(name, network, counts, scenarios, is_alone=len(networks) == 1)
    return years


def opened(origin: Path | Network) -> Network:
    """A network of our own, which may be changed."""
    place = origin if isinstance(origin, Path) else "network"
    with using_pypsa(place) as pypsa, refusals_of_pypsa(place, "read it"):
        if isinstance(origin, Path):
            network = pypsa.Network()
            (network.import_from_csv_folder if origin.is_dir() else network.import_from_netcdf)(origin)
            return network
        # PyPSA refuses to copy a network that it has solved.
        model, origin._model = origin._model, None
        try:
            return origin.copy()
        finally:
            origin._model = model


def network_of(year: Year, whole: Network) -> Network:
    """`whole` is what `opened` gives for its origin."""
    if year.scenario is None:
        return whole
    with using_pypsa(year.place), refusals_of_pypsa(year.place, "take this scenario alone"):
        network = whole.get_scenario(next(own for own in whole.scenarios if str(own) == year.scenario))
    if network.has_risk_preference and year.scenario == str(whole.scenarios[0]):
        alpha, omega = network.risk_preference["alpha"], network.risk_preference["omega"]
        message = "%s has a risk preference. Here the method decides: for the same, use cvar, level %g and weight %g."
        log.warning(message, year.origin if isinstance(year.origin, Path) else "The network", alpha, omega)
    network._risk_preference = None
    return network


def _warn_of_unread(folder: Path) -> None:
    for file in sorted(folder.glob("[!.~]*")):
        name = file.name.casefold()
        if name.endswith((".h5", ".hdf5", ".nc.gz", ".nc.zip", ".nc4")):
            log.warning("%s is not read. If it is a year, write it as a .nc file with export_to_netcdf.", file)
        elif is_like_weights(file) and name != "weights.csv":
            log.warning("%s is not read. If it weights the years, save it as weights.csv.", file)
        elif file.stem.casefold() in ("uncertainty", "uncertainties") and name != "uncertainty.csv":
            log.warning("%s is not read. If it names parameters, save it as uncertainty.csv.", file)


def _years(
    name: str, origin: Path | Network, counts: Mapping[str, int], scenarios: Mapping[str, float], *, is_alone: bool
) -> list[Year]:
    size = max(counts.get("snapshots", 1), 1) * sum(each * counts.get(kind, 0) for kind, each in _COEFFICIENTS.items())
    return [
        Year(str(scenario) if is_alone else f"{name}/{scenario}", origin, str(scenario), float(weight), size)
        for scenario, weight in scenarios.items()
    ] or [Year(name, origin, None, 1.0, size)]


def _header(path: Path) -> tuple[dict[str, int], dict[str, float]]:
    """How many snapshots and assets of each kind it has, and the weights of its scenarios."""
    try:
        if path.is_dir():
            tables = {kind: path / f"{kind}.csv" for kind in ("snapshots", *_COEFFICIENTS)}
            return {kind: len(pd.read_csv(file, usecols=[0])) for kind, file in tables.items() if file.is_file()}, {}
        import netCDF4

        with netCDF4.Dataset(path) as file:
            counts = {name.removesuffix("_i"): len(dimension) for name, dimension in file.dimensions.items()}
            if "buses" not in counts:
                raise ValueError("it has no buses")
            if "scenario_weight" not in file.variables:
                return counts, {}
            weights = np.asarray(file["scenario_weight"][:]).tolist()
            return counts, dict(zip(map(str, file["scenario"][:]), weights, strict=True))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: not a PyPSA network ({reason}). Export it again, or move it away.") from None


def _weighted(years: Sequence[Year], origins: Mapping[str, Path], table: Path) -> list[Year]:
    """The scenarios of a network share its weight."""
    faults, weights = Faults(), {}
    rows = read_table(table, _WEIGHTS, [NETWORK], faults)
    for row in rows or []:
        written = row[NETWORK] and row[NETWORK].removesuffix(".nc")
        if written and (name := faults.known_name(written, list(origins), NETWORK, row.place(NETWORK))):
            weights[origins[name]] = row["weight"]
    faults.raise_any()
    if missing := [name for name, origin in origins.items() if origin not in weights]:
        raise InputError(*(f"{table}: the network {name} has no row. Add one with its weight." for name in missing))
    if not any(weights.values()):
        raise InputError(f"{table}: all weights are zero. Make at least one positive.")
    return [replace(year, weight=year.weight * weights[year.origin]) for year in years]
