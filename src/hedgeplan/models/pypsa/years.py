"""Which networks a MODEL holds, with their weights and sizes. Only the files' headers are read, without PyPSA."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path

from hedgeplan.errors import InputError, suggestion
from hedgeplan.models.folders import is_like_uncertainty, is_like_weights
from hedgeplan.models.pypsa.headers import OTHER_VARIABLES, Header, header_of, is_year
from hedgeplan.models.pypsa.library import Network, check_installed, refusals_of_pypsa, using_pypsa
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.several_files import SeveralFiles
from hedgeplan.progress import log
from hedgeplan.store.scenario_weights import read_weights
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.stored import table_files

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
_TABLES = (*_COEFFICIENTS, "buses", "loads", "carriers", "global_constraints", "snapshots", "investment_periods")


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
        beside = ("uncertainty.csv", "weights.csv", "labels.csv")
        return [file for file in sorted(self.origin.glob("*.csv")) if file.name.casefold() not in beside]


def is_one_network(path: Path) -> bool:
    return (path / "buses.csv").is_file() if path.is_dir() else path.suffix.casefold() == ".nc"


def networks_in(path: Path) -> list[Path]:
    if is_one_network(path):
        return [path]
    entries = sorted(path.iterdir()) if path.is_dir() else []
    return [entry for entry in entries if not entry.name.startswith(".") and is_one_network(entry)]


def table_beside(path: Path, name: str) -> list[Path]:
    """The CSV file of that name; none if it is absent."""
    return [file for folder in _folders_of(path) for file in table_files(folder, [name]).values()][:1]


def _folders_of(path: Path) -> list[Path]:
    """A model's tables are in its folder, or next to a single network."""
    return [*([path] if path.is_dir() else []), *([path.resolve().parent] if is_one_network(path) else [])]


def weights_table(path: Path) -> list[Path]:
    """One next to a single network is for the whole folder."""
    return [] if is_one_network(path) else table_beside(path, "weights")


def years_at(path: Path) -> list[Year]:
    check_installed(path)
    _check_all_read(path, has_multipliers=bool(table_beside(path, "uncertainty")))
    headers = {origin: header_of(origin, _COEFFICIENTS) for origin in networks_in(path)}
    origins = list(headers) if is_one_network(path) else _without_plans(path, headers)
    names = list(map(_stem, origins))
    if repeated := [name for name, count in Counter(map(str.casefold, names)).items() if count > 1]:
        raise InputError(f"{path}: two networks are called {repeated[0]}. Rename or remove one.")
    tables = weights_table(path)
    weights = read_weights(tables[0], names, NETWORK).tolist() if tables else [1.0] * len(names)
    return _weighted(dict(zip(names, origins, strict=True)), headers, weights)


def years_among(given: SeveralFiles) -> list[Year]:
    check_installed(given.scenarios[0])
    for origin in given.scenarios:
        _check_all_read(origin, has_multipliers=bool(given.table("uncertainty")))
    headers = {origin: header_of(origin, _COEFFICIENTS) for origin in given.scenarios}
    origins = replace(given, scenarios=tuple(_without_plans(given.folder, headers))).by_name(_stem)
    neighbours = [_stem(origin) for origin in networks_in(given.folder) if given.table("weights") and is_year(origin)]
    return _weighted(origins, headers, given.weights(list(origins), neighbours, NETWORK).tolist())


def _stem(origin: Path) -> str:
    return origin.resolve().name if origin.is_dir() else origin.stem


def _weighted(origins: Mapping[str, Path], headers: Mapping[Path, Header], weights: Sequence[float]) -> list[Year]:
    return [
        replace(year, weight=year.weight * weight)  # The scenarios of a network share its weight.
        for (name, origin), weight in zip(origins.items(), weights, strict=True)
        for year in _years(name, origin, headers[origin], is_alone=len(origins) == 1)
    ]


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
        years += _years(name, network, Header(counts, scenarios), is_alone=len(networks) == 1)
    return years


def picked(years: Sequence[Year], settings: NetworkSettings) -> list[Year]:
    """Those of `pypsa.years`, and those that are set aside for tests. A file's name stands for all its scenarios."""

    def matching(pattern: str) -> list[Year]:
        wanted = pattern.casefold().removesuffix(".nc")
        names = {year: (year.name.casefold(), year.name.casefold().partition("/")[0]) for year in years}
        return [year for year in years if any(name == wanted or fnmatchcase(name, wanted) for name in names[year])]

    known = [year.name for year in years]
    if absent := [pattern for pattern in settings.years if not matching(pattern)]:
        raise InputError(*(f"pypsa.years: no network is called '{name}'. {suggestion(name, known)}" for name in absent))
    wanted = {year for pattern in (*settings.years, *settings.test_networks) for year in matching(pattern)}
    return [year for year in years if year in wanted or not settings.years]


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


def scenario_of(whole: Network, scenario: str | None, place: object) -> Network:
    """`whole` is what `opened` gives."""
    if scenario is None:
        return whole
    with using_pypsa(place), refusals_of_pypsa(place, "take this scenario alone"):
        network = whole.get_scenario(next(name for name in whole.scenarios if str(name) == scenario))
    network._risk_preference = None
    return network


def risk_settings(years: Sequence[Year]) -> dict[str, object]:
    """A risk preference, which PyPSA saves in no file, is the method `cvar`."""
    preferences = [None if isinstance(year.origin, Path) else year.origin.risk_preference for year in years]
    for year, preference in zip(years, preferences, strict=True):
        if preference != preferences[0]:
            raise InputError(f"{year.place} has another risk preference than {years[0].place}. Give all the same.")
    if not preferences[0]:
        return {}
    return {"method": "cvar", "cvar.level": preferences[0]["alpha"], "cvar.weight": preferences[0]["omega"]}


def _without_plans(folder: Path, headers: Mapping[Path, Header]) -> list[Path]:
    origins = [origin for origin, header in headers.items() if not header.is_written_plan]
    if not origins:
        raise InputError(f"{folder}: its networks are plans that hedgeplan wrote. Give the years, or a single file.")
    if 0 < len(doubtful := [origin for origin in origins if headers[origin].stems_from_plan]) < len(origins):
        raise InputError(
            f"{doubtful[0]}: this is a plan of hedgeplan, or was made from one. Move it out of the folder. If it is a "
            f"year, remove '{OTHER_VARIABLES}' from its meta."
        )
    for plan in (origin for origin in headers if origin not in origins):
        log.info("%s is a plan that hedgeplan wrote, so it is not one of the years.", plan)
    return origins


def _check_all_read(path: Path, *, has_multipliers: bool) -> None:
    """A file that is nearly one of the model's would otherwise be left out, and change the result."""
    faults, csv_folders = Faults(), [origin for origin in networks_in(path) if origin.is_dir()]
    if not has_multipliers:
        fix = f"If it names parameters, save it as {_folders_of(path)[0] / 'uncertainty.csv'}. If not, rename it."
        for file in filter(is_like_uncertainty, _entries(*_folders_of(path), *csv_folders)):
            faults.add(file, f"this is not read. {fix}")
    for entry in [] if is_one_network(path) else _entries(path):
        if entry.name.casefold().endswith((".h5", ".hdf5", ".nc.gz", ".nc.zip", ".nc4")):
            faults.add(entry, "this is not read. If it is a year, save it with export_to_netcdf. Then move it away.")
        elif is_like_weights(entry) and not weights_table(path):
            faults.add(entry, "this is not read. If it weights the years, save it as weights.csv. If not, rename it.")
        elif entry.is_dir() and not is_one_network(entry) and any(map(is_year, networks_in(entry))):
            faults.add(entry, "its networks are not read. Move them up if they are years, or start its name with _.")
    files = [file for file in _entries(*csv_folders) if file.suffix.casefold() in (".csv", ".xlsx")]
    for file in files:
        table, dash, rest = file.stem.partition("-")
        for meant in get_close_matches(table.casefold(), _TABLES, n=1, cutoff=0.9):
            if (right := file.with_name(f"{meant}{dash}{rest}.csv")) not in files:
                faults.add(file, f"PyPSA does not read this. Save it as {right.name}, or move it away.")
    faults.raise_any()


def _entries(*folders: Path) -> list[Path]:
    return [entry for folder in folders for entry in sorted(folder.glob("[!.~_]*"))]


def _years(name: str, origin: Path | Network, header: Header, *, is_alone: bool) -> list[Year]:
    counts = header.counts
    size = max(counts.get("snapshots", 1), 1) * sum(each * counts.get(kind, 0) for kind, each in _COEFFICIENTS.items())
    return [
        Year(str(scenario) if is_alone else f"{name}/{scenario}", origin, str(scenario), float(weight), size)
        for scenario, weight in header.scenarios.items()
    ] or [Year(name, origin, None, 1.0, size)]
