"""Formulas that are learnt from a few builds give the numbers at any other values."""

import numpy as np
import pytest

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.monomials import follow, joint_point

NAMES = ("a", "b", "c")


def learnt(numbers):
    points = []

    def build(point):
        points.append(point)
        return np.array(numbers(*(dict(point).get(k, 1.0) for k in range(3))), dtype=float)

    formulas, monomials = follow(build, build(joint_point(3)), NAMES, "year.nc")

    def at(*values):
        terms = [np.prod([values[k] ** power for k, power, _ in monomial]) for monomial in monomials]
        return formulas @ np.array([1.0, *values, *terms])

    return at, monomials, len(points)


SHAPES = {
    "plain": (lambda a, b, c: [190 * a, -3e4 * b, 0.2 / c, 7, 0, np.inf], 2),
    "sums": (lambda a, b, c: [5 * a + 2 * b + 1, 1 - c, 4], 5),
    "product": (lambda a, b, c: [3 * a * b, 2 * a / c + b, c], 14),
    "both ways": (lambda a, b, c: [0.9 * a + 1 / (0.9 * a), b], 8),
    "three": (lambda a, b, c: [a * b / c, a], 14),
    "standing loss": (lambda a, b, c: [(1 - 0.02 * a) ** 3, b], 9),
}


@pytest.mark.parametrize(("numbers", "most_builds"), SHAPES.values(), ids=SHAPES)
def test_formulas_hold_far_from_where_they_were_learnt(numbers, most_builds):
    at, _, builds = learnt(numbers)
    for values in np.random.default_rng(1).uniform(0.2, 3, (5, 3)):
        assert at(*values) == pytest.approx(numbers(*values), rel=1e-9, abs=1e-12)
    assert builds <= most_builds


def test_an_affine_number_gets_no_further_term_and_vanishes_with_its_parameter():
    at, monomials, _ = learnt(lambda a, b, c: [0.1 * a + 0.7 * b, 0.3 * c])
    assert (monomials, at(0, 0, 0).tolist()) == ([], [0, 0])


@pytest.mark.parametrize("numbers", [lambda a, b, c: [a, min(b, 1.05)], lambda a, b, c: [a, 1 / (1 - 1.5 ** (-9 * b))]])
def test_what_no_formula_fits_is_refused_by_name(numbers):
    with pytest.raises(InputError, match="products of b"):
        learnt(numbers)
