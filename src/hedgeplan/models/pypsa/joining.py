"""Compiled years, joined into one problem: one first stage, and an alternative for each year."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.compiling import Head
from hedgeplan.models.pypsa.following import Monomial
from hedgeplan.models.pypsa.refusals import check_alike
from hedgeplan.models.pypsa.splitting import EMISSIONS, HOURS_SHORT, UNSERVED_ENERGY
from hedgeplan.models.pypsa.years import SET_ASIDE
from hedgeplan.problem.formulas import ONE, Features, Formula, moved, stack
from hedgeplan.problem.recourse import Recourse, WeightedBlocks
from hedgeplan.problem.two_stage import FirstStage, Indicator, TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.uncertainty.parameters import Uncertainty

_INDICATORS = (Indicator(UNSERVED_ENERGY, "MWh"), Indicator(HOURS_SHORT, "h"), Indicator(EMISSIONS, "t"))


class Joiner:
    """The parameters are the multipliers and then the year. `heads` start with the nominal year."""

    def __init__(self, heads: Mapping[str, Head], uncertainty: Uncertainty) -> None:
        self._heads, self._uncertainty = heads, uncertainty
        self._nominal, *others = heads.values()
        for head in others:
            check_alike(self._nominal.candidates, self._nominal.place, head.candidates, head.place)
        monomials = sorted({monomial for head in heads.values() for monomial in head.monomials})
        self.features, self._feature_of = _features(len(uncertainty.parameters), monomials)

    def feature_positions(self, year: str) -> Ints:
        """Where the year's own features are among the problem's."""
        terms = [self._feature_of[monomial] for monomial in self._heads[year].monomials]
        return np.array([*range(len(self._uncertainty.parameters)), *terms])

    def plan_positions(self, year: str) -> Ints:
        """Networks may list their assets in different orders."""
        position = {name: k for k, name in enumerate(self._nominal.first_stage.names)}
        names = self._heads[year].first_stage.names
        if odd := sorted(position.keys() ^ set(names)):
            raise InputError(
                f"{odd[0]} is a variable in only one of {self._nominal.place} and {self._heads[year].place}. "
                "One plan serves all years, so give them the same."
            )
        return np.array([position[name] for name in names], dtype=int)

    def problem(self, alternatives: Mapping[str, WeightedBlocks], settings: Mapping[str, object]) -> TwoStageProblem:
        """PyPSA pays for load shedding in planning too."""
        first, uncertainty = self._first_stage(), self._uncertainty
        assets = {name: asset for name, asset in self._nominal.assets.items() if name in first.names}
        targets: dict[str, Floats] = {}
        for position, name in enumerate(first.names):
            if asset := assets.get(name):
                targets.setdefault(asset.target, np.zeros(len(first.names)))[position] = 1.0
        outputs = {name for head in self._heads.values() for name in head.outputs}
        return TwoStageProblem(
            first,
            Recourse(alternatives, picker=uncertainty.parameters[-1]),
            uncertainty,
            self.features,
            indicators=tuple(indicator for indicator in _INDICATORS if indicator.name in outputs),
            targets=targets,
            units={"shortage": "MWh", **{name: asset.unit for name, asset in assets.items()}},
            candidates=tuple(name for name in first.names if name in assets),
            settings=settings,
            allows_shortage=True,
        )

    def _first_stage(self) -> FirstStage:
        """As in PyPSA's scenarios, a plan keeps the limits of every year. One set aside must not shape it."""
        aside = self._uncertainty.distributions.get(SET_ASIDE)
        stages = {year: self._placed(year) for year in self._heads if not (aside and year in aside.tables[0].labels)}
        first, *others = stages.values()
        lower = np.max([own.lower for own in stages.values()], axis=0)
        upper = np.min([own.upper for own in stages.values()], axis=0)
        for k in np.flatnonzero(lower > upper)[:1]:
            raise InputError(
                f"{self._nominal.place}: {first.names[k]} must be at least {lower[k]:g} and at most {upper[k]:g}"
                f"{', over all years' if others else ''}. Mend its limits."
            )
        cost = first.cost
        if any((abs(own.cost - cost).sum(axis=1) > 1e-9 * abs(cost).sum(axis=1)).any() for own in others):
            log.warning("PyPSA spreads capital costs over each year's length, and these differ. Their mean is used.")
            year = self._uncertainty.parameters[-1]
            cost = sum(year.weights[year.choices.index(name)] * own.cost for name, own in stages.items())

        rows: dict[tuple[object, ...], tuple[str, FirstStage, int]] = {}
        for name, own in stages.items():
            for k, row in enumerate(own.rows):
                entries = own.matrix[[k]].sorted_indices()
                key = entries.indices.tobytes(), entries.data.tobytes(), own.row_lower[k], own.row_upper[k]
                rows.setdefault(key, (row if own is first else f"{row} of {name}", own, k))
        return replace(
            first,
            cost=cost,
            lower=lower,
            upper=upper,
            rows=tuple(row for row, _, _ in rows.values()),
            matrix=sparse.vstack([first.matrix[:0], *(own.matrix[[k]] for _, own, k in rows.values())], format="csr"),
            row_lower=np.array([own.row_lower[k] for _, own, k in rows.values()]),
            row_upper=np.array([own.row_upper[k] for _, own, k in rows.values()]),
        )

    def _placed(self, year: str) -> FirstStage:
        own, order = self._heads[year].first_stage, np.argsort(self.plan_positions(year))
        features = self.feature_positions(year), self.features.count
        return replace(
            own,
            names=self._nominal.first_stage.names,
            cost=moved(own.cost[order], *features),
            constant=moved(own.constant, *features),
            committed_cost=moved(own.committed_cost, *features),
            lower=own.lower[order],
            upper=own.upper[order],
            unit_size=own.unit_size[order],
            matrix=own.matrix[:, order],
        )


def _features(parameters: int, monomials: Sequence[Monomial]) -> tuple[Features, dict[Monomial, int]]:
    positions: dict[Monomial, int] = {((k, 1),): 1 + k for k in range(parameters)}
    terms: list[tuple[str, Formula, Formula]] = []

    def position(monomial: Monomial) -> int:
        if monomial not in positions:
            (k, power), others = monomial[-1], monomial[:-1]
            if others:
                terms.append(("multiply", {position(others): 1.0}, {position(monomial[-1:]): 1.0}))
            else:
                terms.append(("power", {1 + k: 1.0}, {ONE: float(power)}))
            positions[monomial] = parameters + len(terms)
        return positions[monomial]

    found, count = {monomial: position(monomial) for monomial in monomials}, 1 + parameters + len(terms)
    left, right = stack([term[1] for term in terms], count), stack([term[2] for term in terms], count)
    return Features(parameters, tuple(term[0] for term in terms), left, right), found
