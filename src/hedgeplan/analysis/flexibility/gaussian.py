"""The Gaussian behind the ellipsoid: centred on the nominal point, with the covariance of a distribution."""

from collections.abc import Sequence

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.uncertainty.correlation import normal_correlations
from hedgeplan.uncertainty.distributions import Marginal
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.sampling import check_support

_LEVELS = (np.arange(20_000) + 0.5) / 20_000


def covariance_of(uncertainty: Uncertainty, distribution: str, parameters: Sequence[Parameter]) -> Floats:
    joint, names = uncertainty.distribution(distribution), [p.name for p in parameters]
    check_support(distribution, joint, parameters)
    sigmas = np.array([_sigma(joint.marginal(p.name, p.group), p) for p in parameters])
    covariance = normal_correlations(names, uncertainty.correlations) * np.outer(sigmas, sigmas)
    for table in joint.tables:
        if columns := [k for k, name in enumerate(table.names) if name in names]:
            places = [names.index(table.names[k]) for k in columns]
            shifted = table.values[:, columns] - table.values[0, columns]  # So that a constant has no variance at all.
            covariance[np.ix_(places, places)] = np.cov(shifted.T, aweights=table.probabilities, ddof=0)
    return covariance


def axes_of(covariance: Floats) -> Floats:
    """A row per degree of freedom, such that u'axes has this covariance for independent standard normal u."""
    sigmas = np.sqrt(np.diag(covariance))
    inverse = np.divide(1, sigmas, out=np.zeros(len(sigmas)), where=sigmas > 0)
    # Rounded, or the last digits, which change with the units, would turn the axes and so change a seed's sample.
    variances, directions = np.linalg.eigh(np.round(covariance * np.outer(inverse, inverse), 12))
    axes = (np.sqrt(variances.clip(0)) * directions).T[variances > 1e-9]
    return np.where(np.abs(axes) > 1e-12, axes, 0.0) * sigmas


def confidence_level(index: float, degrees_of_freedom: int) -> float:
    """The Gaussian's probability inside the ellipsoid."""
    from scipy.special import gammainc

    return float(gammainc(degrees_of_freedom / 2, index / 2)) if degrees_of_freedom else 1.0


def _sigma(marginal: Marginal | None, p: Parameter) -> float:
    if marginal is None or p.low == p.high:
        return 0.0
    if marginal.family == "normal":  # As stated, before it is truncated to the range.
        return marginal.sigma or (p.high - p.low) / 6
    return float(marginal.quantile(_LEVELS, p.low, p.nominal, p.high).std())
