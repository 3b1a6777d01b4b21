"""How the numbers of an LP follow the multipliers, learnt by building it at a few values of them.

Each number becomes a sum of monomials. A price enters as itself, an efficiency maybe as its inverse, a standing loss as
a known power, and two parameters may meet in a product. A build with all parameters moved checks the result.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints, sums
from hedgeplan.errors import InputError
from hedgeplan.problem.formulas import Formulas

Factor: TypeAlias = tuple[int, float, float]
"""A parameter's position, a power and a root: ((value - root) / (1 - root)) ** power, which is nominally 1."""
Monomial: TypeAlias = tuple[Factor, ...]
"""The constant has no factor."""
Point: TypeAlias = tuple[tuple[int, float], ...]
"""The position and the value of each parameter that is not 1."""
_Terms: TypeAlias = dict[Monomial, tuple[Ints, Floats]]
"""For each monomial, the numbers that it enters, and its coefficient in each."""

_LEVELS = (2.0, 0.5, 1.5, 0.75, 1.25, 0.625, 1.75)
_POWERS = ((1,), (-1,), (1, -1), *(tuple(range(1, degree + 1)) for degree in range(2, len(_LEVELS))))
_TOLERANCE = 1e-9
_ROUNDING = 1e-13
_MOST_IN_A_PRODUCT = 4


def joint_point(count: int) -> Point:
    """Random values, so that no coefficient cancels and no parameter passes for a mix of others."""
    return tuple(enumerate(np.random.default_rng(0).uniform(1.1, 1.4, count).tolist()))


def follow(
    build: Callable[[Point], Floats],
    at_joint_point: Floats,
    names: Sequence[str],
    place: str,
    known: Sequence[Factor] = (),
    checks: Sequence[Point] = (),
) -> tuple[Formulas, list[Monomial]]:
    """A formula for each number. Its columns are 1, the parameters, and then the monomials that are returned.

    A number may be multiplied by one of the `known` factors. The formulas must also hold at the points `checks`.
    """
    nominal = build(()) if names else at_joint_point
    is_open = np.isfinite(nominal)
    base, joint = np.where(is_open, nominal, 0.0), joint_point(len(names))
    changes: dict[Point, tuple[Ints, Floats]] = {}

    def change(point: Point) -> Floats:
        if point not in changes:
            moved = np.where(is_open, at_joint_point if point == joint else build(point), 0.0) - base
            where = np.flatnonzero(~(np.abs(moved) <= _ROUNDING * np.abs(base)))
            changes[point] = where, moved[where]
        return sums(*changes[point], len(base))

    def missed(terms: Sequence[_Terms], point: Point) -> Bools:
        actual = change(point)
        return ~(np.abs(actual - _value(terms, point, len(base))) <= _TOLERANCE * (np.abs(base) + np.abs(actual)))

    def fitted(powers: Mapping[int, tuple[int, ...]], others: Sequence[_Terms]) -> _Terms:
        grid = itertools.product(
            *([(k, level) for level in _LEVELS[: len(exponents)]] for k, exponents in powers.items())
        )
        return _interpolated(powers, [change(point) - _value(others, point, len(base)) for point in grid], base)

    def checked(terms: Sequence[_Terms]) -> tuple[Formulas, list[Monomial]]:
        for point in checks:
            if missed(terms, point).any():
                raise _cannot_follow(
                    [names[k] for k, value in point if missed(terms, ((k, value),)).any()] or names, place
                )
        return _formulas(nominal, [*terms, settled], len(names))

    factors = [(k, power, 0.0) for k in range(len(names)) for power in (1, -1)]
    settled = _proportional(base, change(joint), joint, known)
    for where, _ in settled.values():
        is_open[where], base[where] = False, 0.0
    changes.clear()
    plain = _proportional(base, change(joint), joint, factors)
    if sum(len(where) for where, _ in plain.values()) == np.count_nonzero(change(joint)):
        return checked([plain])
    powers = dict.fromkeys(range(len(names)), _POWERS[0])
    single = [fitted({k: exponents}, []) for k, exponents in powers.items()]
    entered = [change(((k, _LEVELS[0]),)) != 0 for k in powers]
    suspects = [k for k in powers if (entered[k] & missed(single, joint)).any()]
    for k in suspects:
        for powers[k] in _POWERS:
            single[k] = fitted({k: powers[k]}, [])
            if not missed([single[k]], ((k, _LEVELS[len(powers[k])]),)).any():
                break
        else:
            raise _cannot_follow([names[k]], place)
    terms = list(single)
    for size in range(2, _MOST_IN_A_PRODUCT + 1):
        wrong = missed(terms, joint)
        for group in itertools.combinations([k for k in suspects if (wrong & entered[k]).any()], size):
            if np.logical_and.reduce([wrong, *(entered[k] for k in group)]).any():
                terms.append(fitted({k: powers[k] for k in group}, terms))
    if (wrong := missed(terms, joint)).any():
        raise _cannot_follow([names[k] for k in suspects if (wrong & entered[k]).any()] or names, place)
    return checked(terms)


def _proportional(base: Floats, change: Floats, joint: Point, factors: Sequence[Factor]) -> _Terms:
    """Mostly a number is multiplied by one factor. Its ratio then tells which, without more builds."""
    where, terms = np.flatnonzero(change), _Terms()
    for factor in factors:
        expected = base[where] * (_factor_at(factor, dict(joint)) - 1)
        fits = np.abs(change[where] - expected) <= 10 * _ROUNDING * np.abs(base[where])
        terms[(factor,)], where = (where[fits], base[where[fits]]), where[~fits]
    return terms


def _factor_at(factor: Factor, values: Mapping[int, float]) -> float:
    k, power, root = factor
    return float(np.power((values.get(k, 1.0) - root) / (1 - root), power))


def _interpolated(powers: Mapping[int, tuple[int, ...]], changes: Sequence[Floats], base: Floats) -> _Terms:
    """In products of (value^power - 1), which vanish wherever one of the parameters is nominal."""
    matrix = np.ones((1, 1))
    for exponents in powers.values():
        matrix = np.kron(matrix, np.power.outer(_LEVELS[: len(exponents)], exponents) - 1)
    where = np.flatnonzero(np.logical_or.reduce([np.abs(change) > _ROUNDING * np.abs(base) for change in changes]))
    coefficients = np.linalg.solve(matrix, np.array([change[where] for change in changes]))
    products = itertools.product(*([(k, power, 0.0) for power in exponents] for k, exponents in powers.items()))
    return {product: (where, row) for product, row in zip(products, coefficients, strict=True)}


def _value(terms: Sequence[_Terms], point: Point, size: int) -> Floats:
    values, total = dict(point), np.zeros(size)
    for product, (where, coefficients) in (item for group in terms for item in group.items()):
        total[where] += coefficients * np.prod([_factor_at(factor, values) - 1 for factor in product])
    return total


def _formulas(nominal: Floats, terms: Sequence[_Terms], count: int) -> tuple[Formulas, list[Monomial]]:
    """The products are multiplied out, and what is left of a cancellation is dropped."""
    columns: dict[Monomial, int] = {(): 0} | {((k, 1, 0.0),): 1 + k for k in range(count)}
    used = np.flatnonzero(nominal)
    parts: list[tuple[Ints, Ints, Floats]] = [(used, np.zeros(len(used), int), nominal[used])]
    for product, (where, coefficients) in (item for group in terms for item in group.items()):
        for size in range(len(product) + 1):
            for monomial in itertools.combinations(product, size):
                column = columns.setdefault(monomial, len(columns))
                parts.append((where, np.full(len(where), column), coefficients * (-1) ** (len(product) - size)))
    rows, positions, values = map(np.concatenate, zip(*parts, strict=True))
    formulas = sparse.csr_array((values, (rows, positions)), shape=(len(nominal), len(columns)))
    sizes = np.bincount(rows, np.abs(np.nan_to_num(values, posinf=0, neginf=0)), len(nominal))
    formulas.data[np.abs(formulas.data) <= _ROUNDING * np.repeat(sizes, np.diff(formulas.indptr))] = 0.0
    formulas.eliminate_zeros()
    kept = np.union1d(np.arange(1 + count), formulas.indices)
    return formulas[:, kept], [monomial for monomial, column in columns.items() if column > count and column in kept]


def _cannot_follow(names: Sequence[str], place: str) -> InputError:
    return InputError(
        f"{place}: the equations are no short sum of powers and products of {' and '.join(names)}. "
        "In uncertainty.csv, multiply another attribute, such as a cost in place of a discount rate, "
        "or one in which your extra_functionality has no kink."
    )
