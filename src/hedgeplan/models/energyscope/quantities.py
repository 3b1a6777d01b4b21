"""The parameters of the equations: nominal values from the case, times their uncertain multipliers."""

from typing import Any

import pyomo.environ as pyo

from hedgeplan.models.energyscope.case import Case
from hedgeplan.models.pyomo.formulas import held


class Quantities:
    def __init__(self, case: Case, model: Any) -> None:
        self.case = case
        model.multiplier = pyo.Param(case.uncertainty.names, initialize=1.0, mutable=True)
        self._multipliers = {name.casefold(): model.multiplier[name] for name in case.uncertainty.names}
        self._end_uses_with_profile = {end_use for end_use, _ in case.profiles}
        # A profile need not sum to exactly 1.
        self._yearly_share = {
            end_use: sum(h * self._per_hour(end_use, t) for t, h in case.hours.items()) for end_use, _ in case.demands
        }
        self._followed = {layer.category for layer in case.layers.values() if layer.operation == "follows_demand"}

    def _multiplier(self, *name: str) -> Any:
        return self._multipliers.get(".".join(name).casefold(), 1.0)

    def discount_rate(self) -> Any:
        return self.case.settings.discount_rate * self._multiplier("discount_rate")

    def lifetime(self, i: str) -> Any:
        return self.case.technologies[i].lifetime * self._multiplier("lifetime", i)

    def annuity(self, i: str) -> Any:
        rate, years = self.discount_rate(), self.lifetime(i)
        if self.case.settings.discount_rate == 0:
            return 1 / years
        return rate * (1 + rate) ** years / ((1 + rate) ** years - 1)

    def investment_cost(self, i: str) -> Any:
        return self.case.technologies[i].investment_cost * self._multiplier("investment_cost", i)

    def maintenance_cost(self, i: str) -> Any:
        return self.case.technologies[i].maintenance_cost * self._multiplier("maintenance_cost", i)

    def price(self, r: str, t: str) -> Any:
        resource = self.case.resources[r]
        nominal = self.case.prices.get((r, t), resource.price)
        return nominal * self._multiplier("price", resource.price_varies_with or r)

    def capacity_factor(self, i: str, t: str) -> Any:
        leader = self.case.technologies[i].capacity_factor_varies_with or i
        return self.case.capacity_factors.get((i, t), 1.0) * self._multiplier("capacity_factor", leader)

    def flow(self, i: str, layer: str) -> Any:
        """Efficiency divides the inputs; power output scales what comes out beside the main product."""
        nominal = self.case.flows[i, layer]
        if nominal < 0:
            return nominal / self._multiplier("efficiency", i)
        is_main = i in self.case.resources or self.case.technologies[i].layer == layer
        return nominal if is_main else nominal * self._multiplier("power_output", i)

    def demand(self, category: str, t: str) -> Any:
        """Mean power in the period, before losses (A.27 to A.31)."""
        if category in self._followed:
            # The same number. Where the shape of A.18 is held, demand must keep that shape, or nothing could follow it.
            return self.demand_shape(category, t) * self.yearly_demand(category) / self.case.year
        return self._end_use_demand(category, t)

    def yearly_demand(self, category: str) -> Any:
        return sum(yearly * self._yearly_share[end_use] for end_use, yearly in self._demands(category))

    def demand_shape(self, category: str, t: str) -> Any:
        """Demand in the period over its yearly mean (the factor of A.18)."""
        yearly = self.yearly_demand(category)
        return held(self._end_use_demand(category, t) * self.case.year / yearly) if pyo.value(yearly) else 1.0

    def _end_use_demand(self, category: str, t: str) -> Any:
        return sum(yearly * self._per_hour(end_use, t) for end_use, yearly in self._demands(category))

    def _demands(self, category: str) -> list[tuple[str, Any]]:
        return [
            (end_use, yearly * self._multiplier("demand", end_use, sector))
            for (end_use, sector), yearly in self.case.demands.items()
            if self.case.category_of[end_use] == category
        ]

    def _per_hour(self, end_use: str, t: str) -> float:
        if end_use in self._end_uses_with_profile:
            return self.case.profiles[end_use, t] / self.case.hours[t]
        return 1 / self.case.year
