"""Compiled years, joined into one problem: one first stage, and an alternative for each year."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.compiled_year import Head
from hedgeplan.models.pypsa.monomials import Monomial
from hedgeplan.models.pypsa.refusals import check_alike
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.splitter import EMISSIONS
from hedgeplan.models.pypsa.years import SET_ASIDE
from hedgeplan.problem.demand import HOURS_SHORT, UNSERVED_ENERGY
from hedgeplan.problem.first_stages import within_all
from hedgeplan.problem.formulas import ONE, Formulas, Terms, moved
from hedgeplan.problem.recourse import Recourse
from hedgeplan.problem.two_stage import FirstStage, Indicator, TwoStageProblem
from hedgeplan.uncertainty.parameters import Uncertainty

_INDICATORS = (Indicator(UNSERVED_ENERGY, "MWh"), Indicator(HOURS_SHORT, "h"), Indicator(EMISSIONS, "t CO2"))


class Joiner:
    """The parameters are the multipliers and then the year. `heads` start with the nominal year.

    `coarse` are the same years on longer steps. They share the features, and keep the limits of `heads`.
    """

    def __init__(
        self,
        heads: Mapping[str, Head],
        uncertainty: Uncertainty,
        settings: NetworkSettings,
        coarse: Sequence[Head] = (),
    ) -> None:
        self._heads, self._uncertainty, self._settings = heads, uncertainty, settings
        self._nominal, *others = heads.values()
        for head in others:
            check_alike(self._nominal.candidates, self._nominal.place, head.candidates, head.place)
        for name in (p.name for p in uncertainty.numeric if all(p.name in head.unused for head in heads.values())):
            raise InputError(
                f"uncertainty.csv: {name} changes nothing in the equations, as with a cost of zero, the capital cost "
                "of a fixed asset, or one that an overnight_cost replaces. Multiply another attribute, or remove it."
            )
        self._terms = Terms(len(uncertainty.parameters))
        for monomial in sorted({monomial for head in (*heads.values(), *coarse) for monomial in head.monomials}):
            _monomial(self._terms, monomial)
        self._cost = self._capital_costs()
        self.features = self._terms.features()

    def placement(self, head: Head) -> tuple[Ints, Ints]:
        return self._plan_positions(head), self._feature_positions(head)

    def _feature_positions(self, head: Head) -> Ints:
        """Where the year's features are among the problem's."""
        terms = (_monomial(self._terms, monomial) for monomial in head.monomials)
        return np.array([*range(len(self._uncertainty.parameters)), *terms])

    def _plan_positions(self, head: Head) -> Ints:
        """Networks may list their assets in different orders."""
        position = {name: k for k, name in enumerate(self._nominal.first_stage.names)}
        names = head.first_stage.names
        if odd := sorted(position.keys() ^ set(names)):
            raise InputError(
                f"{odd[0]} is a variable in only one of {self._nominal.place} and {head.place}. "
                "One plan serves all years, so give them the same."
            )
        return np.array([position[name] for name in names], dtype=int)

    def problem(self, settings: Mapping[str, object]) -> TwoStageProblem:
        """Without blocks. A plan pays for load shedding, and keeps the limits of every year not set aside."""
        uncertainty, stages = self._uncertainty, {year: self._first_stage(year) for year in self._heads}
        aside = uncertainty.distributions[SET_ASIDE].tables[0].labels if SET_ASIDE in uncertainty.distributions else ()
        first = within_all({year: stage for year, stage in stages.items() if year not in aside})
        assets = {name: asset for name, asset in self._nominal.assets.items() if name in first.names}
        targets: dict[str, Floats] = {}
        for position, name in enumerate(first.names):
            if asset := assets.get(name):
                targets.setdefault(asset.target, np.zeros(len(first.names)))[position] = 1.0
        # A year whose emissions PyPSA cannot count would seem to have none.
        is_counted = {head.emissions for head in self._heads.values()} - {"none"} == {"counted"}
        of_costs, of_energy = self._nominal.spans
        indicators = [replace(i, unit=f"{i.unit} {of_energy}") if i.name == EMISSIONS else i for i in _INDICATORS]
        units = {"cost": f"{self._settings.currency} {of_costs}", "shortage": "MWh"}
        return TwoStageProblem(
            first,
            Recourse({}, picker=uncertainty.parameters[-1]),
            uncertainty,
            self.features,
            indicators=tuple(indicator for indicator in indicators if is_counted or indicator.name != EMISSIONS),
            targets=targets,
            units=units | {name: asset.unit for name, asset in assets.items()},
            candidates=tuple(name for name in first.names if name in assets),
            settings={**settings, **self._nominal.periods},
            allows_shortage=True,
            first_stages=stages,
            regions=tuple(sorted({region for head in self._heads.values() for region in head.regions})),
            limits={name: unit for head in self._heads.values() for name, unit in head.limits.items()},
            mean_limits=dict.fromkeys(self._settings.mean_limits, np.nan),
        )

    def _capital_costs(self) -> Formulas:
        """Each year pays its own: the nominal year's, plus the difference times a feature that is 1 in that year."""
        count, years = self._terms.count, self._uncertainty.parameters[-1].choices
        picker = len(self._uncertainty.parameters)
        costs = {
            year: moved(
                head.first_stage.cost[np.argsort(self._plan_positions(head))], self._feature_positions(head), count
            )
            for year, head in self._heads.items()
        }
        nominal = next(iter(costs.values()))
        parts = [(nominal, np.arange(count))]
        for year, cost in costs.items():
            difference, positions = cost - nominal, np.zeros(count, dtype=int)
            for feature in np.unique(difference.indices).tolist():
                is_year = self._terms.position("equal", {picker: 1.0}, {ONE: float(years.index(year))})
                positions[feature] = _product(self._terms, is_year, feature)
            parts.append((difference, positions))
        return sum(moved(formulas, positions, self._terms.count) for formulas, positions in parts)

    def _first_stage(self, year: str) -> FirstStage:
        head = self._heads[year]
        stage, order = head.first_stage, np.argsort(self._plan_positions(head))
        features = self._feature_positions(head), self.features.count
        return replace(
            stage,
            names=self._nominal.first_stage.names,
            cost=self._cost,
            constant=moved(stage.constant, *features),
            committed_cost=moved(stage.committed_cost, *features),
            lower=stage.lower[order],
            upper=stage.upper[order],
            unit_size=stage.unit_size[order],
            matrix=stage.matrix[:, order],
        )


def _monomial(terms: Terms, monomial: Monomial) -> int:
    """Its position among the features."""
    *others, (k, power, root) = monomial
    if others:
        return _product(terms, _monomial(terms, tuple(others)), _monomial(terms, monomial[-1:]))
    if (power, root) == (1, 0):
        return 1 + k
    return terms.position("power", {1 + k: 1 / (1 - root), ONE: -root / (1 - root)}, {ONE: float(power)})


def _product(terms: Terms, left: int, right: int) -> int:
    return left if right == ONE else terms.position("multiply", {left: 1.0}, {right: 1.0})
