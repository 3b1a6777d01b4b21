import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hedgeplan.errors import InputError
from hedgeplan.uncertainty.distributions import FAMILIES, Marginal
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.sampling import Sampler

LEVELS = np.linspace(0.001, 0.999, 41)
PARAMETERS = (Parameter("a", 0.5, 2.0), Parameter("b", 0.9, 1.0))


@given(st.floats(0.1, 0.99), st.floats(1.01, 4), st.floats(0.05, 2))
def test_quantiles_agree_with_scipy(low, high, sigma):
    def truncated(start, end, deviation):
        return stats.truncnorm(start / deviation, end / deviation, scale=deviation).ppf(LEVELS)

    expected = {
        Marginal("uniform"): stats.uniform(low, high - low).ppf(LEVELS),
        Marginal("triangular"): stats.triang((1 - low) / (high - low), low, high - low).ppf(LEVELS),
        Marginal("normal", sigma): 1 + truncated(low - 1, high - 1, sigma),
        Marginal("lognormal", sigma): np.exp(truncated(np.log(low), np.log(high), sigma)),
        Marginal("lognormal"): np.exp(truncated(np.log(low), np.log(high), np.log(high) / 3)),
    }
    for marginal, values in expected.items():
        assert marginal.quantile(LEVELS, low, 1.0, high) == pytest.approx(values)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("low", "high"), [(0.9, 1.0), (1.0, 1.2), (1.0, 1.0)])
def test_a_nominal_value_at_the_end_of_its_range(family, low, high):
    values = Marginal(family).quantile(np.r_[0, LEVELS, 1], low, 1.0, high)
    assert (values[0], values[-1]) == pytest.approx((low, high))
    assert (np.diff(values) >= 0).all()


@pytest.mark.parametrize("method", ["monte-carlo", "latin-hypercube", "sobol"])
def test_a_sample_depends_on_seed_and_purpose_alone(method):
    def draw(seed, purpose):
        return Sampler(Uncertainty(PARAMETERS), seed, method).draw("uniform", PARAMETERS, 500, purpose).values

    assert np.array_equal(draw(1, "a"), draw(1, "a"))
    assert not np.isin(draw(1, "a"), [draw(2, "a"), draw(1, "b")]).any()
    assert stats.kstest(draw(1, "a")[:, 0], stats.uniform(0.5, 1.5).cdf).pvalue > 0.01


@pytest.mark.parametrize(("method", "cells"), [("latin-hypercube", (64, 1)), ("sobol", (64, 1)), ("sobol", (8, 8))])
def test_stratified_points_fill_every_cell_once(method, cells):
    values = Sampler(Uncertainty(PARAMETERS), 3, method).draw("uniform", PARAMETERS, 64, "a").values
    assert (np.histogram2d(*values.T, bins=cells, range=[(0.5, 2), (0.9, 1)])[0] == 1).all()


def test_the_swiss_lognormal_changes_only_import_prices(swiss):
    sampler, parameters = Sampler(swiss.uncertainty, 1), swiss.uncertainty.parameters
    uniform, lognormal = (sampler.draw(name, parameters, 4000, "a").values for name in ("uniform", "lognormal"))
    changed = (uniform != lognormal).any(axis=0)

    assert changed.tolist() == [parameter.group == "import_price" for parameter in parameters]
    assert np.median(lognormal[:, changed], axis=0) == pytest.approx(1, abs=0.02)


def test_a_lognormal_needs_a_positive_range():
    parameters = (Parameter("a", 0.0, 2.0),)
    with pytest.raises(InputError, match="above zero"):
        Sampler(Uncertainty(parameters), 1).draw("lognormal", parameters, 5, "a")
