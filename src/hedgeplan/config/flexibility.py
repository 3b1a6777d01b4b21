"""Which parameters a plan's flexibility is measured in."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from hedgeplan.setting_types import Names, Number, Section
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty

Parameters = tuple[Parameter, ...]


class FlexibilityConfig(Section):
    enabled: bool = Field(default=True, description="The workflow finds the box index of every plan.")
    parameters: Names | None = Field(
        default=None,
        min_length=1,
        description="Names, groups, or first words of names; by default all that enter the constraints affinely.",
    )
    sets: dict[str, Annotated[Names, Field(min_length=1)]] | None = Field(
        default=None,
        description="By label, parameters that also get an index of their own; by default from groups and names.",
    )
    both_ways: bool = Field(default=False, description="The box also grows away from a declared adverse end.")
    planning_limits: bool = Field(default=True, description="Also hold limits such as an emissions cap.")
    time_limit: Number = Field(default=20.0, gt=0, description="Seconds for all the indices of one plan.")

    def selected(self, uncertainty: Uncertainty) -> tuple[Parameters | None, dict[str, Parameters] | None]:
        """`parameters` and `sets`, where they are given. Raises every unknown name."""
        faults, parameters, sets = Faults(), None, {}
        with faults.collecting():
            parameters = _matching(uncertainty, self.parameters, "flexibility.parameters") if self.parameters else None
        for label, names in (self.sets or {}).items():
            with faults.collecting():
                sets[label] = _matching(uncertainty, names, f"flexibility.sets.{label}")
            if label.casefold() == "all":
                faults.add("flexibility.sets", "'all' is the label of all parameters together. Choose another.")
        faults.raise_any()
        return parameters, None if self.sets is None else sets


def _matching(uncertainty: Uncertainty, names: Iterable[str], where: str) -> Parameters:
    """Where it is no name or group itself, `demand.HEAT` stands for every name that starts with those words."""
    known = {name.casefold() for p in uncertainty.parameters for name in (p.name, p.group)}
    expanded = []
    for name in names:
        start = name.strip().casefold()
        longer = [
            p.name
            for p in uncertainty.parameters
            if start not in known and p.name.casefold().startswith(start) and not p.name[len(start) :][:1].isalnum()
        ]
        expanded += longer or [name]
    return uncertainty.select(expanded, where)
