"""The point that the method moves is held in parts: one for the plan, and one for each block or piece of one.

A part has variables v, multipliers m of its equalities, and slacks s with multipliers z for its inequalities. All that
its methods take and give is short, since it may have to travel.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from hedgeplan.algorithms.interior.linear_system import BlockSystem, PlanSystem
from hedgeplan.algorithms.interior.pieces import Piece
from hedgeplan.algorithms.interior.standard_form import PlanForm
from hedgeplan.arrays import Floats, Ints

_IN_CACHE = 16_384
_FREE_REACH = 2.0
"""A free variable is lent the weight of a bound that is so many times its size away."""


@dataclass(frozen=True, eq=False)
class Direction:
    """The steps of the slacks and of their multipliers are given as shares of them: ds / s and dz / z."""

    v: Floats
    m: Floats
    s: Floats
    z: Floats


class Pair(NamedTuple):
    """A number for the variables and slacks, and another for the multipliers."""

    primal: float
    dual: float


class Sides(NamedTuple):
    """Right-hand sides of the Newton equations. The last is the change in each product s z, as a share of it."""

    dual: Floats
    equalities: Floats | float
    inequalities: Floats | float
    products: Floats | float


Aim: TypeAlias = Callable[["Part"], Sides]
Priced: TypeAlias = tuple[Ints, Floats]
"""The numbers that some rows have in presolve, and their multipliers."""


class Measures(NamedTuple):
    cost: float
    dual_cost: float
    complementarity: float
    primal_error: float
    dual_error: float
    on_plan: Floats
    """This part's terms of the plan's dual residual."""
    on_shared: Floats
    """And of what its shared rows miss."""


class Part(ABC):
    """min cost'v + constant, with E v = e and G v + s = h. The last of v are the plan's, in a block too."""

    v: Floats
    m: Floats
    s: Floats
    z: Floats
    direction: Direction
    solved: Direction
    """For the last right-hand sides."""
    sides: Sides
    shared: Ints = np.zeros(0, dtype=int)

    def __init__(self, cost: Floats, constant: float, e: Floats, G: sparse.csr_array, h: Floats, plan: int) -> None:
        self.cost, self.constant, self.e, self.G, self.h = cost, constant, e, G, h
        self.operating = len(cost) - plan

    @abstractmethod
    def activity(self, v: Floats) -> Floats:
        """E v"""

    @abstractmethod
    def charges(self, m: Floats) -> Floats:
        """E'm"""

    def start(self, x: Floats, room: float, product: float, proximal: float) -> None:
        """Every slack is at least `room`, and has that `product` with its multiplier."""
        self.v, self.m, self.room = np.r_[np.zeros(self.operating), x], np.zeros(len(self.e)), room
        self.s = np.maximum(self.h - self.G @ self.v, room)
        self.z, self._proximal = product / self.s, proximal

    def measure(self) -> Measures:
        """Also keeps the residuals, and the weights for the next factorisation."""
        self.missed = self.e - self.activity(self.v)
        self.outside = self.G @ self.v
        np.subtract(self.h, self.outside, out=self.outside)
        self.outside -= self.s
        self.reduced_cost = self.charges(self.m)
        self.reduced_cost += self.cost
        self.weights = self.z / self.s
        self.weights += self._proximal
        residual = self.dual_residual()
        return Measures(
            self.constant + float(self.cost @ self.v),
            self.constant - float(self.e @ self.m + self.h @ self.z),
            float(self.s @ self.z),
            max(_largest(np.delete(self.missed, self.shared)), _largest(self.outside)),
            _largest(residual[: self.operating]),
            residual[self.operating :],
            self.missed[self.shared],
        )

    def drop_proximal_term(self) -> None:
        """From the weights, until the next `measure`. It would leave a dual residual, which a bound cannot have."""
        self.weights = self.z / self.s

    def dual_residual(self) -> Floats:
        residual = self.G.T @ self.z
        residual += self.reduced_cost
        return residual

    def follow(self) -> None:
        """Takes the last solution as the direction. The correctors need none of what it was made from."""
        self.direction = self.solved
        del self.solved, self.outside, self.reduced_cost, self.weights

    def correct(self, weights: Pair) -> None:
        """Adds so much of the last solution to the direction."""
        direction, solved = self.direction, self.solved
        for total, part, weight in (
            (direction.v, solved.v, weights.primal),
            (direction.s, solved.s, weights.primal),
            (direction.m, solved.m, weights.dual),
            (direction.z, solved.z, weights.dual),
        ):
            _add(total, weight, part)
        del self.solved

    def move(self, lengths: Pair) -> None:
        step = self.direction
        _add(self.v, lengths.primal, step.v)
        _add(self.m, lengths.dual, step.m)
        for s, z, ds, dz in slices(self.s, self.z, step.s, step.z):
            s *= grown(ds, lengths.primal)
            z *= grown(dz, lengths.dual)
        del self.direction

    def _complete(self, dv: Floats, dm: Floats) -> None:
        """The array of the products becomes that of the multipliers' steps."""
        _, _, outside, products = self.sides
        dz = np.full_like(self.s, products) if isinstance(products, float) else products
        self.solved = Direction(dv, dm, self.G @ dv, dz)
        for s, ds, dz, missed in slices(self.s, self.solved.s, self.solved.z, np.broadcast_to(outside, self.s.shape)):
            np.subtract(missed, ds, out=ds)
            ds /= s
            dz -= ds
        del self.sides

    def _free_weights(self, values: Floats, product: float) -> Floats:
        return product / (_FREE_REACH * (self.room + np.abs(values))) ** 2


class PlanPart(Part):
    def __init__(self, form: PlanForm) -> None:
        super().__init__(form.cost, form.constant, form.e, form.G, form.h, len(form.cost))
        self.form = form

    def activity(self, v: Floats) -> Floats:
        return self.form.E @ v

    def charges(self, m: Floats) -> Floats:
        return self.form.E.T @ m

    def factor(self, schur: Floats, product: float) -> None:
        self._system = PlanSystem(self.form, schur, self.weights, self._free_weights(self.v, product))

    def solve(self, aim: Aim, from_blocks: Floats) -> None:
        self.sides = aim(self)
        self._complete(*self._system.solve(self.sides.dual + from_blocks, self.sides.equalities))


class BlockPart(Part):
    mended: Floats
    """A copy of v, on its way to a dispatch that holds."""

    def __init__(self, piece: Piece) -> None:
        self.piece, self.form, form = piece, piece.form, piece.form
        super().__init__(np.r_[form.cost, form.plan_cost], form.constant, form.b, form.G, form.h, len(form.plan_cost))
        self.system, self.shared = BlockSystem(form, piece.segments), piece.shared.rows

    def prices(self) -> Priced:
        return self.form.numbers, self.form.multipliers(self.piece.is_kept * self.m, self.z)

    def activity(self, v: Floats) -> Floats:
        return self.form.A @ v[: self.operating] + self.form.T @ v[self.operating :]

    def charges(self, m: Floats) -> Floats:
        return np.concatenate([self.form.A.T @ m, self.form.T.T @ m])

    def factor(self, product: float) -> tuple[Floats, Floats]:
        return self.system.factor(self.weights, self._free_weights(self.v[self.system.free], product))

    def reduce(self, aim: Aim) -> Floats:
        self.sides = aim(self)
        return self.system.reduce(self.sides.dual, self.sides.equalities)

    def expand(self, border: Floats) -> None:
        self._complete(*self.system.expand(border))


def slices(*arrays: Floats) -> Iterator[list[Floats]]:
    """Of arrays of one length. A step is bound by the speed of memory, and formulas on these stay in the cache."""
    for start in range(0, len(arrays[0]), _IN_CACHE):
        yield [array[start : start + _IN_CACHE] for array in arrays]


def grown(shares: Floats, length: float) -> Floats:
    factors = length * shares
    factors += 1.0
    return factors


def _add(total: Floats, weight: float, part: Floats) -> None:
    """In place, and in one pass."""
    if len(total) and weight:
        blas.daxpy(part, total, a=weight)


def _largest(values: Floats) -> float:
    return max(values.max(initial=0.0), -values.min(initial=0.0))
