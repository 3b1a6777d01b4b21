"""The indices of one plan, in the user's terms: named shapes, parameters and constraints."""

import itertools
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.abridgement import listed
from hedgeplan.analysis.flexibility.affine import choose
from hedgeplan.analysis.flexibility.gaussian import axes_of, confidence_level, covariance_of
from hedgeplan.analysis.flexibility.index import Size, ranked_sizes
from hedgeplan.analysis.flexibility.polar import GAP
from hedgeplan.analysis.flexibility.region import Region
from hedgeplan.analysis.flexibility.sets import ALL, Sets, natural_sets
from hedgeplan.analysis.flexibility.shapes import Box, Diamond, Ellipsoid, Shape, unit_axes
from hedgeplan.analysis.flexibility.system import System
from hedgeplan.arrays import Bools, Floats
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Status
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.parameters import Parameter

SHAPES = ("box", "ellipsoid", "l1", "l2", "linf")

COLUMNS = {
    "strategy": "str",
    "parameters": "str",
    "shape": "str",
    "index": "float",
    "index_upper": "float",
    "status": "str",
    "change": "float",
    "limiting_constraints": "str",
    "least_change": "float",
}


@dataclass(frozen=True)
class Index:
    status: str
    index: float
    index_upper: float
    change: float
    limiting_constraints: list[str]
    critical_point: dict[str, float]
    confidence: float | None
    least_change: float = math.nan


@dataclass(frozen=True)
class Scope:
    """The parameters that move, which are the same for every plan."""

    parameters: tuple[Parameter, ...]
    left_out: dict[str, list[str]]
    sets: Sets

    @classmethod
    def of(cls, problem: TwoStageProblem, asked: Sequence[Parameter] | None, sets: Sets | None) -> "Scope":
        parameters, left_out = choose(problem, asked)
        for label, members in (sets or {}).items():
            if outside := [p.name for p in members if p not in parameters]:
                choose(problem, members, f"flexibility.sets.{label}")
                raise InputError(
                    f"flexibility.sets.{label}: {', '.join(outside)} would not move. "
                    "Leave them out, or name them in flexibility.parameters too."
                )
        return cls(parameters, left_out, natural_sets(parameters) if sets is None else sets)

    def described(self) -> dict[str, Any]:
        sets = {label: [p.name for p in members] for label, members in ({ALL: self.parameters} | self.sets).items()}
        return {"sets": sets, "left_out": self.left_out} | ({} if self.parameters else {"message": self.why_empty})

    @property
    def why_empty(self) -> str:
        if not self.left_out:
            return "The model has no uncertain parameters, and flexibility is measured in those."
        return f"No parameter enters a constraint affinely once the plan is fixed. {left_out_text(self.left_out)}"


@dataclass(frozen=True, eq=False)
class Measure:
    """How the indices of a plan are taken."""

    shape: str = "box"
    positive: Sequence[Parameter] = ()
    """Those that do not fall below zero."""
    both_ways: bool = False
    planning_limits: bool = True
    distribution: str = ""
    """Gives the ellipsoid its covariance."""
    seconds: float = math.inf


@dataclass(eq=False)
class Assessor:
    problem: TwoStageProblem
    x: Floats
    scope: Scope
    measure: Measure
    _started: float = field(default_factory=time.monotonic, init=False)

    def __post_init__(self) -> None:
        self.problem = replace(self.problem, holds_planning_rows=self.measure.planning_limits)
        self.system = System.of(self.problem, self.x, self.scope.parameters)
        self._region = Region(self.system.rows)
        self.room = np.where(self._among(self.measure.positive), self.system.nominal, np.inf)

    def ranking(self, count: int, share_of_time: float = 1.0) -> list[Index]:
        """The index in all parameters, and up to `count - 1` more, each without the limits before it."""
        return self._indices(self.scope.parameters, count, share_of_time)

    def by_set(self) -> dict[str, Index]:
        """The parameters of each set move alone."""
        sets = self.scope.sets
        return {label: self._indices(sets[label], 1, 1 / (len(sets) - k))[0] for k, label in enumerate(sets)}

    def gaussian_axes(self, moves: Bools | bool = True) -> Floats:
        covariance = covariance_of(self.problem.uncertainty, self.measure.distribution, self.scope.parameters)
        return axes_of(covariance * np.outer(moves, moves))

    @property
    def one_sided(self) -> tuple[Parameter, ...]:
        """Those that move only towards their declared adverse end, though by their signs both ends could harm."""
        applies = self.measure.shape == "box" and not self.measure.both_ways
        two_sided = np.logical_and(*self.system.rows.can_tighten)
        return tuple(
            p for p, both in zip(self.scope.parameters, two_sided, strict=True) if applies and both and p.adverse
        )

    def _indices(self, moving: Sequence[Parameter], count: int, share_of_time: float) -> list[Index]:
        shape, system = self._shape(self._among(moving)), self.system
        if system.conflict is not None:
            confidence = 0.0 if self.measure.shape == "ellipsoid" else None
            return [Index(str(Status.INFEASIBLE), 0.0, 0.0, 0.0, list(system.conflict), {}, confidence)]
        is_tight, now = system.is_tight, time.monotonic()
        deadline = now + share_of_time * (self._started + self.measure.seconds - now)
        sizes = list(itertools.islice(ranked_sizes(self._region, is_tight, shape, deadline), count))
        if self._is_other_end_worse(shape, sizes[0][0]):
            self.measure = replace(self.measure, both_ways=True)
            return self._indices(moving, count, share_of_time)
        return [self._index(shape, size, names) for size, names in sizes]

    def _is_other_end_worse(self, shape: Shape, size: Size) -> bool:
        """Whether the model's word on adverse ends is wrong for this plan, as it is where plant must run."""
        declared = self._among(self.one_sided) & shape.moves
        if not (isinstance(shape, Box) and declared.any() and size.upper > 0):
            return False
        below, above = (side * shape.moves for side in self._ranges)
        whole, corner = replace(shape, below=below, above=above), shape.above - shape.below
        opposite = np.where(self._among(p for p in self.one_sided if p.adverse == "high"), -below, above)
        for turned in (declared, *unit_axes(declared).astype(bool)):
            facet = self._region.exit(np.where(turned, opposite, corner))
            if (contact := facet and whole.contact(facet)) and contact.size * (1 + GAP) < size.upper:
                return True
        return False

    @property
    def _ranges(self) -> tuple[Floats, Floats]:
        """How far each parameter's range reaches below its nominal value, and above."""
        below, above = np.array([(p.nominal - p.low, p.high - p.nominal) for p in self.scope.parameters]).clip(0).T
        return below, above

    def _index(self, shape: Shape, size: Size, names: list[str]) -> Index:
        lower, upper, confidence = float(size.lower), float(size.upper), None
        if self.measure.shape == "ellipsoid" and isinstance(shape, Ellipsoid):  # Its index is the squared radius.
            lower, upper, confidence = lower**2, upper**2, confidence_level(lower**2, len(shape.axes))
        if size.contact is None:
            return Index(str(size.status), lower, upper, math.nan, names, {}, confidence)
        deviation, nominal = size.contact.deviation, self.system.nominal
        changes = np.abs(deviation[nominal != 0] / nominal[nominal != 0])
        change = float(changes.max(initial=0.0)) if changes.any() or not deviation.any() else math.nan
        least = float(changes[changes > 0].min(initial=change))
        return Index(str(size.status), lower, upper, change, names, self.system.named(deviation), confidence, least)

    def _shape(self, moves: Bools) -> Shape:
        room = np.where(moves, self.room, np.inf)
        match self.measure.shape:
            case "box":
                return self._box(moves, room, *self._ranges)
            case "linf":
                return self._box(moves, room, np.ones(len(moves)), np.ones(len(moves)))
            case "l1":
                return Diamond(moves, room)
            case "l2":
                return Ellipsoid(moves, room, unit_axes(moves))
        axes = self.gaussian_axes(moves)
        if np.isfinite(room).any() and len(axes) < axes.any(axis=0).sum():
            raise InputError(
                f"Under the distribution '{self.measure.distribution}' some parameters follow from others, so its "
                "ellipsoid is flat and cannot be cut. Leave out --positive, or choose fewer parameters."
            )
        return Ellipsoid(np.abs(axes).sum(axis=0) > 0, room, axes)

    def _box(self, moves: Bools, room: Floats, below: Floats, above: Floats) -> Box:
        """Without the sides that cannot harm, by the signs in the constraints or by the model's word."""
        falls, rises = self.system.rows.can_tighten
        falls = falls & ~self._among(p for p in self.one_sided if p.adverse == "high")
        rises = rises & ~self._among(p for p in self.one_sided if p.adverse == "low")
        return Box(moves, room, below * (falls & moves), above * (rises & moves), ~(falls & rises))

    def _among(self, chosen: Iterable[Parameter]) -> Bools:
        names = {p.name for p in chosen}
        return np.array([p.name in names for p in self.scope.parameters])


def comparison_rows(strategy: str, shape: str, indices: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """From the fields of an `Index` for each label."""
    return [
        {**index, "strategy": strategy, "parameters": label, "shape": shape}
        | {"limiting_constraints": "; ".join(index["limiting_constraints"])}
        for label, index in indices.items()
    ]


def comparison(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(COLUMNS)).astype(COLUMNS)


def box_indices(problem: TwoStageProblem, x: Floats, scope: Scope, measure: Measure) -> dict[str, Index]:
    """In all parameters, and in each set. One whose range has no negative value stays at zero or above."""
    positive = [p for p in scope.parameters if min(p.low, p.nominal) >= 0]
    assessor = Assessor(problem, x, scope, replace(measure, shape="box", positive=positive))
    return {ALL: assessor.ranking(1, 0.5 if scope.sets else 1.0)[0], **assessor.by_set()}


def left_out_text(left_out: Mapping[str, Sequence[str]]) -> str:
    parts = [f"{listed(names, 3)} ({reason})" for reason, names in left_out.items()]
    return f"Left at nominal: {'; '.join(parts)}." if parts else ""
