"""The first stage: equations A.1 to A.12 of Guevara et al. (2020)."""

from typing import Any

import pyomo.environ as pyo

from hedgeplan.models.energyscope.case import Case
from hedgeplan.models.energyscope.quantities import Quantities


def add_investment(m: Any, case: Case, q: Quantities) -> None:
    _add_decisions(m, case)
    _add_links(m, case)
    _add_costs(m, case, q)


def unit_sizes(case: Case) -> dict[str, float]:
    """A.4: F is a whole number of units. Tiny units would only slow the solver."""
    sizes = {name: t.unit_size for name, t in case.technologies.items() if t.is_decided}
    return {name: size for name, size in sizes.items() if size > 0 and size >= case.settings.integer_from}


def _add_decisions(m: Any, case: Case) -> None:
    decided = [name for name, technology in case.technologies.items() if technology.is_decided]
    solar = case.with_role("solar")
    solar_layers = list(dict.fromkeys(case.technologies[i].layer for i in solar))
    backups = [i for layer in solar_layers for i in case.serving(layer) if i not in solar]

    m.F = pyo.Var(decided, bounds=lambda _, i: case.capacity_range(i))  # A.3, A.12
    m.G = pyo.Var(list(case.shares), bounds=lambda _, k: (case.shares[k].min, case.shares[k].max))  # A.5
    m.Y = pyo.Var(backups, domain=pyo.Binary)

    @m.Constraint(solar_layers)
    def one_solar_backup(m: Any, layer: str) -> Any:
        """sum_i Y[i] <= 1, over the technologies that could back up the layer's solar heat (A.6)."""
        choices = [m.Y[i] for i in case.serving(layer) if i in backups]
        return sum(choices) <= 1 if choices else pyo.Constraint.Skip

    @m.Expression([name for name, layer in case.layers.items() if layer.category])
    def share_of_demand(m: Any, layer: str) -> Any:
        """The one layer of a category that has no share of its own takes the rest."""
        category = case.layers[layer].category
        shares = {s.layer: m.G[k] for k, s in case.shares.items() if case.layers[s.layer].category == category}
        return shares[layer] if layer in shares else 1 - sum(shares.values())


def _add_links(m: Any, case: Case) -> None:
    @m.Constraint([key for key, link in case.storage.items() if link.grows_with])
    def storage_size(m: Any, j: str, layer: str) -> Any:
        """F[j] <= max[j] * (F[i] - min[i]) / (max[i] - min[i]), where the storage j grows with i (A.7)."""
        i = case.storage[j, layer].grows_with
        least, most = case.technologies[i].min_capacity, case.technologies[i].max_capacity
        built = (m.F[i] - least) / (most - least) if most > least else 0
        return m.F[j] <= case.technologies[j].max_capacity * built

    @m.Constraint(list(case.constraints))
    def side_constraint(m: Any, name: str) -> Any:
        """min <= sum_i coefficient[i] * F[i] <= max: A.8, and any other linear limit on capacities."""
        limit = case.constraints[name]
        return limit.min, sum(a * m.F[i] for i, a in limit.coefficients.items()), limit.max

    @m.Constraint([name for name, layer in case.layers.items() if layer.network])
    def network_size(m: Any, layer: str) -> Any:
        """F[network] >= the sum of F[i] that serve its layer (A.11)."""
        return m.F[case.layers[layer].network] >= sum(m.F[i] for i in case.serving(layer))


def _add_costs(m: Any, case: Case, q: Quantities) -> None:
    technologies = case.technologies
    intermittent = case.with_role("intermittent")
    potential = sum(technologies[i].max_capacity for i in intermittent)
    deployed = sum(m.F[i] for i in intermittent) / potential if potential else 0

    def existing(i: str) -> Any:
        """The size that no plan can lower. For efficiency measures that is A.9."""
        fixed = {"grid": 1, "efficiency": 1 / (1 + q.discount_rate())}
        return fixed.get(technologies[i].role, case.capacity_range(i)[0])

    def size(i: str) -> Any:
        """For the grid, 1 + reinforcement / investment_cost * the share of intermittent potential built (A.10)."""
        if technologies[i].is_decided:
            return m.F[i]
        if technologies[i].role == "grid" and technologies[i].investment_cost:
            return 1 + case.settings.grid_reinforcement / q.investment_cost(i) * deployed
        return existing(i)

    def investment(i: str) -> Any:
        if technologies[i].role == "grid":  # Its specific cost cancels in the reinforcement.
            return q.investment_cost(i) + case.settings.grid_reinforcement * deployed
        return q.investment_cost(i) * size(i)

    # A.1
    m.investment_cost = pyo.Expression(
        expr=sum(q.annuity(i) * investment(i) + q.maintenance_cost(i) * size(i) for i in technologies)
    )
    m.committed_cost = pyo.Expression(expr=sum(q.annuity(i) * q.investment_cost(i) * existing(i) for i in technologies))
    # A.2
    m.construction_emissions = pyo.Expression(
        list(technologies), rule=lambda _, i: technologies[i].construction_emissions * size(i)
    )
