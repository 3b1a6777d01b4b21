"""A scenario as a solved PyPSA network. PyPSA builds its equations again, and reads our solution as a solver's."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.additions import Additions
from hedgeplan.models.pypsa.demand import add_lost_load
from hedgeplan.models.pypsa.extra import extra_functionality
from hedgeplan.models.pypsa.library import Network, using_pypsa
from hedgeplan.models.pypsa.multipliers import multiplied, targets_in
from hedgeplan.models.pypsa.names import Names
from hedgeplan.models.pypsa.plans import clear_results, set_plan
from hedgeplan.models.pypsa.program import linopy_model
from hedgeplan.models.pypsa.source import Networks
from hedgeplan.models.pypsa.years import NETWORK, Year, opened, scenario_of
from hedgeplan.problem.plan import Plan

_SAME_COST = 1e-6


class SolvedNetworks:
    def __init__(self, networks: Networks) -> None:
        self._networks, self._opened = networks, lru_cache(maxsize=1)(self._read)

    def of(
        self, parameters: Mapping[str, float], plan: Plan, values: pd.Series, duals: pd.Series, cost: float
    ) -> Network:
        """`values` and `duals` are by the names of the year's block, and `cost` is that of its operation."""
        from linopy.constants import Result, Solution, Status

        year, settings = self._networks.years[int(parameters[NETWORK])], self._networks.settings
        with using_pypsa(year.place), extra_functionality(settings.extra_functionality) as extra:
            nominal, additions = self._opened(year)
            with multiplied(nominal, targets_in(nominal, self._networks.multipliers, year.place), parameters):
                network = opened(nominal)
            add_lost_load(network, nominal, settings, year.place)
            model = linopy_model(network, settings, additions.with_users(extra), year.place)
            matrices = model.matrices
            columns = _names(model.variables, matrices.vlabels)
            operation = values.reindex(columns, fill_value=0.0).to_numpy()
            terms = matrices.c * operation
            if not values.index.isin(columns).all() or abs(terms.sum() - cost) > _SAME_COST * (1 + abs(terms).sum()):
                raise InputError(f"{year.place} has changed since it was loaded. Load it again.")
            primal = operation + pd.Series(plan, dtype=float).reindex(columns, fill_value=0.0).to_numpy()
            dual = duals.reindex(_names(model.constraints, matrices.clabels)).to_numpy()
            solution = Solution(
                _by_label(primal, matrices.vlabels, model.variables),
                _by_label(dual, matrices.clabels, model.constraints),
                float(matrices.c @ primal),
            )
            model.assign_result(Result(Status.from_termination_condition("optimal"), solution))
            network.optimize.assign_solution()
            network.optimize.assign_duals()
            network.optimize.post_processing()
            del network.model
            set_plan(network, plan)
        return network

    def _read(self, year: Year) -> tuple[Network, Additions]:
        network = scenario_of(opened(year.origin), year.scenario, year.place)
        additions = Additions(network, self._networks.settings, year.place)
        clear_results(network)
        return network, additions


def _names(container: Any, labels: Ints) -> tuple[str, ...]:
    return Names.of(container, labels).at(np.arange(len(labels)))


def _by_label(values: Floats, labels: Ints, container: Any) -> Floats:
    """linopy also gives labels to what is masked out."""
    placed = np.full(max(entry.range[1] for _, entry in container.items()), np.nan)
    placed[labels] = values
    return placed
