"""PyPSA networks as a MODEL: files, or objects in Python."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from hedgeplan.errors import InputError
from hedgeplan.models.base import ModelSource, Outline
from hedgeplan.models.pypsa.compiling import Head, compile_year
from hedgeplan.models.pypsa.extra import extra_files
from hedgeplan.models.pypsa.joining import Joiner
from hedgeplan.models.pypsa.library import Network, is_network, using_pypsa
from hedgeplan.models.pypsa.multipliers import Multipliers, read_multipliers
from hedgeplan.models.pypsa.refusals import candidates_in, check_alike, check_linear
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.sizes import check_memory, outline_of
from hedgeplan.models.pypsa.years import (
    NETWORK,
    SET_ASIDE,
    Year,
    network_of,
    networks_in,
    opened,
    table_beside,
    weights_table,
    years_at,
    years_of,
)
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import tracked
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.distributions import GIVEN, Distribution
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty


@dataclass(frozen=True, eq=False)
class Networks:
    years: Sequence[Year]
    multipliers: Multipliers
    settings: NetworkSettings

    @cached_property
    def uncertainty(self) -> Uncertainty:
        faults, names = Faults(), [year.name for year in self.years]

        def known(name: str, key: str) -> str | None:
            return faults.known_name(name.removesuffix(".nc"), names, NETWORK, f"pypsa.{key}")

        aside = [known(name, "test_networks") for name in self.settings.test_networks]
        weights = {year.name: year.weight * (year.name not in aside) for year in self.years}
        likely = [name for name, weight in weights.items() if weight > 0]
        if not likely:
            raise InputError("pypsa.test_networks: no network is left to plan on. Set fewer aside.")
        nominal = known(self.settings.nominal_network or likely[0], "nominal_network") or ""
        if nominal in aside:
            faults.add("pypsa.nominal_network", f"{nominal} is set aside, so no plan is made on it. Name another.")
        faults.raise_any()
        year = Parameter.category(NETWORK, weights, nominal)
        distributions = {GIVEN: Distribution.of(year.outcomes())}
        if aside:
            tests = Parameter.category(NETWORK, {name: float(name in aside) for name in names}, nominal)
            distributions[SET_ASIDE] = Distribution.of(tests.outcomes())
        parameters = self.multipliers.parameters
        return Uncertainty((*parameters, year), distributions, ("uniform",) if parameters else (GIVEN,))

    @property
    def nominal_first(self) -> list[Year]:
        nominal = self.years[int(self.uncertainty.parameters[-1].nominal)]
        return [nominal, *(year for year in self.years if year is not nominal)]

    def outline(self) -> Outline:
        check_memory(self.years, self.settings)
        return outline_of(self.years, self.uncertainty)

    @property
    def problem_settings(self) -> dict[str, Any]:
        origin = self.nominal_first[0].origin
        file = {"nominal_file": str(origin.absolute())} if isinstance(origin, Path) else {}
        return {**self.outline().settings, "pypsa": asdict(self.settings), **file}

    def compile_year(self, name: str) -> tuple[Head, Block]:
        year = next(year for year in self.years if year.name == name)
        return compile_year(year, network_of(year, opened(year.origin)), self.multipliers, self.settings)

    def compile(self) -> TwoStageProblem:
        settings, networks = self.problem_settings, self._checked_networks()
        heads, blocks = {}, {}
        for year in tracked(self.nominal_first, len(self.years), "networks compiled"):
            compiled = compile_year(year, networks.pop(year.name), self.multipliers, self.settings)
            heads[year.name], blocks[year.name] = compiled
        joiner = Joiner(heads, self.uncertainty)
        count = joiner.features.count
        alternatives = {
            name: ((block.placed(joiner.plan_positions(name), joiner.feature_positions(name), count), 1.0),)
            for name, block in blocks.items()
        }
        return joiner.problem(alternatives, settings)

    def _checked_networks(self) -> dict[str, Network]:
        """All are read before any is built, so that a fault in the last shows at once."""
        wholes: dict[int, Network] = {}
        networks, nominal = {}, self.nominal_first[0]
        for year in self.nominal_first:
            if id(year.origin) not in wholes:
                wholes[id(year.origin)] = opened(year.origin)
            networks[year.name] = network = network_of(year, wholes[id(year.origin)])
            with using_pypsa(year.place):
                check_linear(network, self.settings, year.place)
                check_alike(candidates_in(networks[nominal.name]), nominal.place, candidates_in(network), year.place)
        return networks


def networks_of(model: Network | Sequence[Network], settings: NetworkSettings) -> Networks:
    given = list(model) if isinstance(model, list | tuple) else [model]
    if not given or not all(map(is_network, given)):
        raise InputError(
            f"model: this {type(model).__name__} is not a model. Give a path, a hedgeplan.Model, a pypsa.Network or a "
            "list of networks."
        )
    return Networks(years_of(given), Multipliers(), settings)


@dataclass(frozen=True)
class PypsaFiles(ModelSource):
    settings: NetworkSettings = field(default_factory=NetworkSettings)

    @classmethod
    def recognises(cls, path: Path) -> bool:
        """An EnergyScope case may keep its raw data in a .nc file."""
        return bool(networks_in(path)) and not (path.is_dir() and table_beside(path, "layers.csv"))

    @cached_property
    def networks(self) -> Networks:
        extra_files(self.settings.extra_functionality)
        return Networks(years_at(self.path), read_multipliers(self._multiplier_files), self.settings)

    @property
    def files(self) -> list[Path]:
        return [*self.uncertainty_files, *extra_files(self.settings.extra_functionality)]

    @property
    def uncertainty_files(self) -> list[Path]:
        own = dict.fromkeys(file for year in self.networks.years for file in year.files)
        return [*own, *weights_table(self.path), *self._multiplier_files]

    def files_of(self, name: str) -> list[Path]:
        """All that one year is compiled from."""
        year = next(year for year in self.networks.years if year.name == name)
        return [*year.files, *self._multiplier_files, *extra_files(self.settings.extra_functionality)]

    def uncertainty(self) -> Uncertainty:
        return self.networks.uncertainty

    def outline(self, overrides: Mapping[str, Any]) -> Outline:
        return self.networks.outline()

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        return self.networks.compile()

    @property
    def _multiplier_files(self) -> list[Path]:
        return table_beside(self.path, "uncertainty.csv")
