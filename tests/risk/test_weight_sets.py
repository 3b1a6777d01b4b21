"""A risk's linear constraints allow exactly the distributions among which its `weights` are the worst."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from hedgeplan.risk.cvar import ConditionalValueAtRisk
from hedgeplan.risk.expectation import Expectation
from hedgeplan.risk.groups import MeanOfMaxima, WorstMeanRegret
from hedgeplan.risk.total_variation import UnitTransport
from hedgeplan.risk.wasserstein import Transport
from hedgeplan.risk.worst_case import WorstCost, WorstRegret

COUNT = 9


def risks(rng):
    p, groups = rng.dirichlet(np.ones(COUNT)), np.arange(COUNT) % 3
    transport = Transport(rng.uniform(0, 5, (4, COUNT)), rng.dirichlet(np.ones(4)))
    least, most = transport.smallest_radius, transport.largest_radius
    yield from (ConditionalValueAtRisk(p, rng.random(), rng.random()), WorstCost(), WorstRegret(rng.random(COUNT)))
    yield from (UnitTransport(p).ball(radius) for radius in (0, rng.random(), 7))
    yield from (transport.ball(radius) for radius in (least, rng.uniform(least, most), 1e30))
    yield MeanOfMaxima(groups, rng.dirichlet(np.ones(3)))
    yield WorstMeanRegret(groups, p / np.bincount(groups, p)[groups], rng.random(3))


@pytest.mark.parametrize("seed", range(10))
def test_the_greatest_mean_in_the_set_is_the_risk(seed):
    rng = np.random.default_rng(seed)
    costs = rng.normal(0, 3, COUNT)
    for risk in risks(rng):
        allowed, excess = risk.weight_set(COUNT), costs - risk.baseline
        rows = LinearConstraint(allowed.matrix, np.where(allowed.is_equality, allowed.limits, -np.inf), allowed.limits)
        worst = milp(-(excess @ allowed.shares), constraints=rows, bounds=Bounds(0))
        assert allowed.fixed @ excess - worst.fun == pytest.approx(risk.value(costs), abs=1e-7), risk


def test_an_expectation_allows_its_probabilities_alone():
    allowed = Expectation(np.array([0.25, 0.75])).weight_set(2)
    assert (allowed.fixed.tolist(), allowed.shares.shape[1]) == ([0.25, 0.75], 0)
