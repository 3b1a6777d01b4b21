"""All that is added to one network: first by its workflow's set-up, and then by the user's file."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from hedgeplan.models.pypsa.global_constraints import (
    add_atmosphere_limits_of_periods,
    atmosphere_limits_of_periods,
    restate_atmosphere_limits,
)
from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.program import Extra
from hedgeplan.models.pypsa.set_up import set_up_of
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.workflows.constraints import add_constraints
from hedgeplan.models.pypsa.workflows.gaps import left_out, refuse_unbuilt
from hedgeplan.models.pypsa.workflows.tables import prepare


@dataclass(frozen=True)
class Account:
    """What a reader is told of a network's set-up."""

    workflow: str = ""
    added: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """Those of `left_out` that may change the plan."""


class Additions:
    """It changes the network's tables at once. The constraints come after each build."""

    def __init__(self, network: Network, settings: NetworkSettings, place: str) -> None:
        self._set_up = set_up = set_up_of(network, settings.workflow)
        self._place = place
        self._changes: list[str] = []
        self._families: list[str] = []
        self._left_out: list[tuple[str, bool]] = []
        if set_up:
            with set_up.followed(place):
                self._left_out = list(left_out(network, set_up, has_file=bool(settings.extra_functionality)))
                self._changes = [*prepare(network, set_up), *_options(network, settings)]
        self._restated = [] if settings.workflow == "none" else restate_atmosphere_limits(network)
        self._of_periods = [] if settings.workflow == "none" else list(atmosphere_limits_of_periods(network))
        self._changes += [f"the limit {name} on CO2 in the atmosphere" for name in self._restated + self._of_periods]

    def with_users(self, users: Extra | None) -> Extra | None:
        """The function that adds all constraints."""
        return partial(self._add, users) if self._set_up or self._of_periods or users else None

    @property
    def account(self) -> Account:
        """After a build."""
        return Account(
            self._set_up.title if self._set_up else "",
            (*self._changes, *self._families),
            tuple(words for words, _ in self._left_out),
            tuple(words for words, matters in self._left_out if matters),
        )

    def _add(self, users: Extra | None, network: Network, snapshots: Any) -> None:
        model, set_up = network.model, self._set_up
        of_pypsa = {*model.constraints, *model.variables} - {f"GlobalConstraint-{name}" for name in self._restated}
        if self._of_periods:
            add_atmosphere_limits_of_periods(network)
        if set_up:
            with set_up.followed(self._place):
                self._families = add_constraints(network, set_up)
        if users:
            before = set(model.constraints)
            with _replacing(model, {*model.constraints, *model.variables} - of_pypsa):
                users(network, snapshots)
            if set_up:
                refuse_unbuilt(network, set_up, self._place, set(model.constraints) - before)


def _options(network: Network, settings: NetworkSettings) -> Iterator[str]:
    """Those that the set-up gives, where they change an equation."""
    options = settings.options_for(network)
    has_lines = any(len(network.components[kind].static) for kind in ("Line", "Transformer"))
    if settings.transmission_losses is None and (losses := options["transmission_losses"]) and has_lines:
        yield "line losses" + (
            f" by {losses['segments']} tangents" if losses is not True and "segments" in losses else ""
        )
    is_committable = any(network.components[kind].static.committable.any() for kind in ("Generator", "Link"))
    if settings.linearized_unit_commitment is None and options["linearized_unit_commitment"] and is_committable:
        yield "linearised unit commitment"


@contextmanager
def _replacing(model: Any, names: Collection[str]) -> Iterator[None]:
    """Meanwhile a constraint or variable under one of these names takes the place of ours. linopy would refuse it."""
    waiting, plain = set(names), type(model)

    def replacing(kind: str, position_of_name: int) -> Any:
        def add(self: Any, *arguments: Any, **named: Any) -> Any:
            name = named.get("name", arguments[position_of_name] if len(arguments) > position_of_name else None)
            if name in waiting and name in getattr(self, kind):
                waiting.remove(name)
                getattr(self, f"remove_{kind}")(name)
            return getattr(plain, f"add_{kind}")(self, *arguments, **named)

        return add

    methods = {"add_constraints": replacing("constraints", 3), "add_variables": replacing("variables", 3)}
    model.__class__ = type(plain.__name__, (plain,), {"__slots__": (), **methods})
    try:
        yield
    finally:
        model.__class__ = plain
