"""The band's Cholesky factor, against dense NumPy."""

import numpy as np
import pytest
from scipy import sparse

from hedgeplan.algorithms.interior.band import pattern
from hedgeplan.algorithms.interior.band.cholesky import BandCholesky
from hedgeplan.algorithms.interior.band.segments import cut


def ring(steps, rng, places=12):
    """Some rows of each step reach into the one before, a few are missing, and the last row reaches all."""
    matrix = np.zeros((steps, places, steps, 2 * places))
    for t in range(steps):
        matrix[t, :, t] = np.eye(places, 2 * places) + (rng.random((places, 2 * places)) < 0.1) * rng.random()
        matrix[t, :4, t - 1, places : places + 4] += rng.uniform(0.5, 1, (4, 1)) * np.eye(4)
    kept = rng.random(steps * places) < 0.95
    matrix = np.vstack([matrix.reshape(steps * places, -1)[kept], rng.random(2 * steps * places)])
    series = np.r_[np.tile(np.arange(places), steps)[kept], places]
    return matrix, np.repeat(np.arange(steps), 2 * places), series


@pytest.mark.parametrize("has_time", [True, False])
@pytest.mark.parametrize("steps", [2, 30, 51, 110])
def test_the_schur_complement_and_the_solves_are_those_of_dense_algebra(steps, has_time, monkeypatch):
    monkeypatch.setattr(pattern, "_NUMBERS_IN_A_BATCH", 60_000)
    rng = np.random.default_rng(steps)
    A, times, series = ring(steps, rng)
    B = rng.random((len(A), 5)) * (rng.random((len(A), 5)) < 0.2)
    segments = cut(sparse.csr_array(A), *((times, series) if has_time else (None, None)))
    entries = [
        (i, k, segments.of_column[j], A[i, j] * A[k, j])
        for j in range(A.shape[1])
        for i in np.flatnonzero(A[:, j])
        for k in np.flatnonzero(A[: i + 1, j])
    ]
    entries += [(i, len(A) + j, segments.of_row[i], B[i, j]) for i, j in zip(*np.nonzero(B), strict=True)]
    *places, values = map(np.array, zip(*entries, strict=True))
    planned = pattern.Pattern(segments, 5, *places)
    band, rhs, x = BandCholesky(planned), rng.random(len(A)), rng.random(5)

    assert steps < 110 or (segments.count > 3 and segments.width < len(A) / 8)
    schur, _ = band.factor(values[planned.order], (A**2).sum(axis=1))
    assert schur == pytest.approx(B.T @ np.linalg.solve(A @ A.T, B))
    assert band.reduce(rhs) == pytest.approx(B.T @ np.linalg.solve(A @ A.T, rhs))
    assert band.expand(x) == pytest.approx(np.linalg.solve(A @ A.T, rhs - B @ x))
