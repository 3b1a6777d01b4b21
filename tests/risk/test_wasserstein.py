import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from hedgeplan.errors import InputError
from hedgeplan.risk.wasserstein import Transport, Wasserstein
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.uncertainty.support import distances, grid_support


def transport_lp(objective, transport, **constraints):
    """Over the flows from each sample to each support point."""
    samples, points = transport.distance.shape
    rows = [np.kron(np.eye(samples), np.ones(points)), *constraints.get("rows", [])]
    sides = np.r_[transport.probabilities, constraints.get("sides", [])]
    result = linprog(objective, constraints.get("A_ub"), constraints.get("b_ub"), np.vstack(rows), sides)
    assert result.status == 0
    return result.fun


@given(st.integers(0, 10**6), st.sampled_from([0, 1e-9, 0.05, 0.3, 0.9, 1, 2]), st.booleans())
def test_weights_agree_with_the_transport_lp(seed, share, with_ties):
    rng = np.random.default_rng(seed)
    samples, points = rng.integers(1, 12, 2)
    distance, costs = rng.random((samples, points)), rng.normal(100, 20, points)
    if with_ties:
        distance, costs = np.round(3 * distance), np.round(costs, -1)
    transport = Transport(distance, rng.dirichlet(np.ones(samples)))
    radius = transport.smallest_radius + share * (transport.largest_radius - transport.smallest_radius)
    weights = Wasserstein(transport, radius).weights(costs)

    worst = -transport_lp(-np.tile(costs, samples), transport, A_ub=[distance.ravel()], b_ub=[radius])
    assert weights @ costs == pytest.approx(worst, rel=1e-7)
    assert (weights >= 0).all()
    arriving = [np.kron(np.ones(samples), np.eye(points))]
    assert transport_lp(distance.ravel(), transport, rows=arriving, sides=weights) <= radius + 1e-7


def test_a_radius_below_the_smallest_is_refused_with_that_radius():
    with pytest.raises(InputError, match=r"smallest radius, 0\.25"):
        Wasserstein(Transport(np.array([[0.25, 1.0]]), np.ones(1)), 0.2)


def test_support_and_both_metrics():
    parameters = [Parameter("a", 0.5, 2.0, scale=10), Parameter("b", 0.9, 1.0, scale=3)]
    support = grid_support(parameters)
    assert support.values.tolist() == [[0.5, 0.9], [0.5, 1], [1, 0.9], [1, 1], [2, 0.9], [2, 1]]
    sample = Scenarios.equally_likely(["b", "other", "a"], np.array([[0.95, 7, 0.8]]))
    assert distances(sample, support, parameters, "native")[0, 0] == pytest.approx(10 * 0.3 + 3 * 0.05)
    assert distances(sample, support, parameters, "range")[0, 0] == pytest.approx(0.3 / 1.5 + 0.05 / 0.1)


def test_a_support_that_is_too_large_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="at most 10"):
        grid_support([Parameter(f"p{k}", 0.5, 2) for k in range(60)])


@pytest.mark.parametrize(
    ("entry", "label", "value"), [("min", "min", 2), ("MAX", "max", 6), ("25%", "25pct", 3), (0.084, "0.084", 0.084)]
)
def test_radii_as_written(entry, label, value):
    assert (Radius.parse(entry).label, Radius.parse(entry).between(2, 6)) == (label, value)
