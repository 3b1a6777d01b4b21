"""PyPSA networks as a MODEL: files, or objects in Python."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from hedgeplan.arrays import Ints
from hedgeplan.errors import InputError
from hedgeplan.models.base import ModelSource, Outline
from hedgeplan.models.pypsa.account import account_of
from hedgeplan.models.pypsa.compiled_year import Head, compile_year
from hedgeplan.models.pypsa.extra import extra_files
from hedgeplan.models.pypsa.joiner import Joiner
from hedgeplan.models.pypsa.library import Network, is_network, using_pypsa
from hedgeplan.models.pypsa.multipliers import Multipliers, read_multipliers
from hedgeplan.models.pypsa.refusals import Candidates, candidates_in, check_alike, check_tables
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.sizes import check_memory, outline_of
from hedgeplan.models.pypsa.years import (
    NETWORK,
    SET_ASIDE,
    Year,
    networks_in,
    opened,
    picked,
    risk_settings,
    scenario_of,
    table_beside,
    weights_table,
    years_at,
    years_of,
)
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.recourse import WeightedBlocks
from hedgeplan.problem.shared_arrays import shared
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.distributions import GIVEN, Distribution
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.workers.mirrors import Lazy
from hedgeplan.workers.pool import Workers, home_of

_SECONDS_TO_IMPORT, _SECONDS_TO_BUILD, _SECONDS_PER_COEFFICIENT = 4.0, 0.5, 1e-6
_ENTRIES_WORTH_COLLECTING = 100_000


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
        nominal = self.nominal_first[0]
        settings = {**outline_of(self.years, self.uncertainty).settings, **risk_settings(self.years)}
        if isinstance(nominal.origin, Path):
            settings |= {"nominal_file": str(nominal.origin.absolute()), "nominal_scenario": nominal.scenario}
        return settings | {"pypsa": asdict(self.settings)}

    def compile_year(self, name: str) -> tuple[Head, Block]:
        year = next(year for year in self.years if year.name == name)
        network = scenario_of(opened(year.origin), year.scenario, year.place)
        return compile_year(year, network, self.multipliers, self.settings)

    def compile(self, workers: Workers) -> TwoStageProblem:
        """Each year is read and built by the worker that will solve it. Networks in memory are built here."""
        check_memory(self.years, self.settings, workers.machines)
        settings, years = self.problem_settings | {"networks": self}, self.nominal_first
        seconds = sum(_SECONDS_TO_BUILD + _SECONDS_PER_COEFFICIENT * year.coefficients for year in years)
        are_files = all(isinstance(year.origin, Path) for year in years)
        count = workers.count_for(seconds - _SECONDS_TO_IMPORT) if are_files else 1
        homes = [home_of(position, len(years), count) for position in range(len(years))]
        own_step = self._built(self._checked_networks(workers, homes), None, workers, homes)
        coarse = self._built(self._read(), step, workers, homes) if (step := self.settings.step) else {}
        heads, coarse_heads = {name: head for name, (_, head) in own_step.items()}, [h for _, h in coarse.values()]
        joiner = Joiner(heads, self.uncertainty, self.settings, coarse_heads)
        planned, tested = (
            {
                name: Lazy(_placed, (compiled, *joiner.placement(head), joiner.features.count))
                for name, (compiled, head) in built.items()
            }
            for built in (coarse, own_step)
        )
        for blocks in filter(None, (planned, tested)):
            workers.keep([*blocks.values()], homes)
        problem = joiner.problem(settings | account_of([*heads.values()], coarse_heads, step))
        return replace(problem, recourse=problem.recourse.with_blocks(planned, tested), workers=workers)

    def _built(
        self, networks: Sequence[Lazy[Network]], step: str | None, workers: Workers, homes: Sequence[int]
    ) -> dict[str, tuple[Lazy[tuple[Head, Block]], Head]]:
        years, settings = self.nominal_first, replace(self.settings, step=step)
        built = [
            Lazy(compile_year, (year, network, self.multipliers, settings))
            for year, network in zip(years, networks, strict=True)
        ]
        counted = len(years), f"networks compiled{f' on steps of {step}' if step else ''}"
        heads = workers.map(_head, [(compiled,) for compiled in built], homes, counted)
        return {year.name: (lazy, head) for year, lazy, (head,) in zip(years, built, heads, strict=True)}

    def _read(self) -> list[Lazy[Network]]:
        years = self.nominal_first
        wholes = {id(year.origin): Lazy(opened, (year.origin,)) for year in years}
        return [Lazy(scenario_of, (wholes[id(year.origin)], year.scenario, year.place)) for year in years]

    def _checked_networks(self, workers: Workers, homes: Sequence[int]) -> list[Lazy[Network]]:
        """All are read before any is built, so that a fault in the last shows at once."""
        years, networks = self.nominal_first, self._read()
        tasks = [(network, self.settings, year.place) for year, network in zip(years, networks, strict=True)]
        candidates = [found for (found,) in workers.map(_checked, tasks, homes)]
        for year, found in zip(years, candidates, strict=True):
            check_alike(candidates[0], years[0].place, found, year.place)
        return networks


def _checked(network: Lazy[Network], settings: NetworkSettings, place: str) -> Iterator[Candidates]:
    loaded = network.value
    with using_pypsa(place):
        check_tables(loaded, settings, place)
        candidates = candidates_in(loaded)
    yield candidates


def _head(built: Lazy[tuple[Head, Block]]) -> Iterator[Head]:
    built.settle(built.value)
    if built.value[1].entries > _ENTRIES_WORTH_COLLECTING:
        gc.collect()  # PyPSA's model is full of cycles, and would stay through the whole solve.
    yield built.value[0]


def _placed(built: tuple[Head, Block], plan: Ints, features: Ints, count: int) -> WeightedBlocks:
    return ((shared(built[1].placed(plan, features, count)), 1.0),)


def networks_of(model: Network | Sequence[Network], settings: NetworkSettings) -> Networks:
    given = list(model) if isinstance(model, list | tuple) else [model]
    if not given or not all(map(is_network, given)):
        raise InputError(
            f"model: this {type(model).__name__} is not a model. Give a path, a hedgeplan.Model, a pypsa.Network or a "
            "list of networks."
        )
    return Networks(picked(years_of(given), settings), Multipliers(), settings)


@dataclass(frozen=True)
class PypsaFiles(ModelSource):
    settings: NetworkSettings = field(default_factory=NetworkSettings)
    has_networks = lists_years = True
    table_names = ("labels", "uncertainty", "weights")

    @classmethod
    def recognises(cls, path: Path) -> bool:
        return bool(networks_in(path))

    @cached_property
    def networks(self) -> Networks:
        extra_files(self.settings.extra_functionality)
        return Networks(
            picked(years_at(self.path), self.settings), read_multipliers(self._multiplier_files), self.settings
        )

    @property
    def files(self) -> list[Path]:
        return [*self.uncertainty_files, *extra_files(self.settings.extra_functionality)]

    @property
    def uncertainty_files(self) -> list[Path]:
        of_years = dict.fromkeys(file for year in self.networks.years for file in year.files)
        return [*of_years, *weights_table(self.path), *self._multiplier_files]

    def files_of(self, name: str) -> list[Path]:
        """All that one year is compiled from."""
        year = next(year for year in self.networks.years if year.name == name)
        return [*year.files, *self._multiplier_files, *extra_files(self.settings.extra_functionality)]

    def uncertainty(self) -> Uncertainty:
        return self.networks.uncertainty

    def outline(self, overrides: Mapping[str, Any]) -> Outline:
        return self.networks.outline()

    def compile(self, overrides: Mapping[str, Any]) -> TwoStageProblem:
        return self.compile_on(Workers(), overrides)

    def compile_on(self, workers: Workers, overrides: Mapping[str, Any]) -> TwoStageProblem:
        return self.networks.compile(workers)

    @property
    def _multiplier_files(self) -> list[Path]:
        return table_beside(self.path, "uncertainty")
