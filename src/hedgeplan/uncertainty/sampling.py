"""Drawing scenarios. A sample depends on the seed and its purpose, and on nothing else."""

import hashlib
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError
from hedgeplan.uncertainty.correlation import correlate, correlated_names, normal_correlations
from hedgeplan.uncertainty.distributions import Distribution
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios

SamplingMethod: TypeAlias = Literal["monte-carlo", "latin-hypercube", "sobol"]
MAX_SAMPLES = 1_000_000
MAX_VALUES = 500_000_000
ENUMERATE_UP_TO = 50_000
MOST_SOBOL_DIMENSIONS = 21_201


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    digest = hashlib.sha256(purpose.encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "little")])


@dataclass(frozen=True)
class Sampler:
    uncertainty: Uncertainty
    seed: int
    method: SamplingMethod = "monte-carlo"
    enumerate_up_to: int = ENUMERATE_UP_TO

    def enumerates(self, distribution: str, most: int = MAX_SAMPLES) -> bool:
        """A single list of scenarios is used whole, up to `most`; combinations of several while they are few."""
        joint = self.uncertainty.distribution(distribution)
        if not self.uncertainty.parameters:
            return True
        return joint.outcomes <= (most if len(joint.tables) == 1 else min(most, self.enumerate_up_to))

    def cover(
        self, distribution: str, parameters: Sequence[Parameter], count: int, purpose: str, most: int = MAX_SAMPLES
    ) -> Scenarios:
        """All scenarios with their probabilities, or a sample of `count` if they are too many."""
        if not self.enumerates(distribution, most):
            return self.draw(distribution, parameters, count, purpose)
        tables = self.uncertainty.distribution(distribution).tables
        sizes = [len(table.probabilities) for table in tables]
        numbers = np.arange(math.prod(sizes))
        values: list[Floats] = [np.empty((len(numbers), 0))]
        probabilities = np.ones(len(numbers))
        for k, table in enumerate(tables):
            rows = numbers // math.prod(sizes[k + 1 :]) % sizes[k]
            values.append(table.values[rows])
            probabilities *= table.probabilities[rows]
        labels = (tables[0].labels if len(tables) == 1 else ()) or tuple(numbers.tolist())
        every = Scenarios(tuple(name for t in tables for name in t.names), np.hstack(values), labels, probabilities)
        return every.of(parameters)

    def draw(self, distribution: str, parameters: Sequence[Parameter], count: int, purpose: str) -> Scenarios:
        """`count` scenarios of `parameters`.

        For one purpose, all distributions transform the same uniform numbers, so
        differences between their results are not sampling noise.
        """
        if not 1 <= count <= MAX_SAMPLES:
            raise InputError(f"samples: {count} is not between 1 and the limit of {MAX_SAMPLES:,}.")
        if count * len(parameters) > MAX_VALUES:
            raise InputError(
                f"samples: {count:,} scenarios of {len(parameters):,} parameters are above the limit of "
                f"{MAX_VALUES:,} values. Draw fewer."
            )
        joint = self.uncertainty.distribution(distribution)
        if joint.tables and not self.uncertainty.parameters:
            raise InputError("The model has no parameters to sample: its own scenarios are always used whole.")
        check_support(distribution, joint, parameters)
        check_dimensions(self.method, len(parameters))
        values = _unit_cube(self.method, count, len(parameters), random_stream(self.seed, purpose))
        marginals = {p.name: None if p.choices else joint.marginal(p.name, p.group) for p in parameters}
        column_of = {name: column for column, name in enumerate(marginals)}
        if linked := [name for name in correlated_names(self.uncertainty.correlations) if marginals.get(name)]:
            columns = [column_of[name] for name in linked]
            matrix = normal_correlations(linked, self.uncertainty.correlations)
            values[:, columns] = correlate(values[:, columns], matrix, keep_values=self.method == "latin-hypercube")
        tabled = {name for table in joint.tables for name in table.names}
        for column, p in enumerate(parameters):
            if marginal := marginals[p.name]:
                values[:, column] = marginal.quantile(values[:, column], p.low, p.nominal, p.high)
            elif p.choices and p.name not in tabled:
                outcomes = p.outcomes()
                values[:, column] = outcomes.values[outcomes.rows_at(_stratified(values[:, column])), 0]
            elif p.name not in tabled:
                values[:, column] = p.nominal
        for table in joint.tables:
            if wanted := [k for k, name in enumerate(table.names) if name in column_of]:
                columns = [column_of[table.names[k]] for k in wanted]
                values[:, columns] = table.values[table.rows_at(values[:, columns[0]])][:, wanted]
        return Scenarios.equally_likely(column_of, values)


def check_support(name: str, distribution: Distribution, parameters: Iterable[Parameter]) -> None:
    faults = [
        f"Distribution '{name}' makes {p.name} lognormal, but its range starts at {p.low:g}. "
        "Give it a range above zero, or another family."
        for p in parameters
        if p.low <= 0 and not p.choices
        if (marginal := distribution.marginal(p.name, p.group)) and marginal.family == "lognormal"
    ]
    if faults:
        raise InputError(*faults)


def check_dimensions(method: SamplingMethod, parameters: int) -> None:
    if method == "sobol" and parameters > MOST_SOBOL_DIMENSIONS:
        raise InputError(
            f"sampling: Sobol points exist for at most {MOST_SOBOL_DIMENSIONS:,} parameters, and the model has "
            f"{parameters:,}. Choose latin-hypercube or monte-carlo."
        )


def _stratified(levels: Floats) -> Floats:
    """Evenly spaced, in the same order, from a random start: 24 scenarios then hold each of 12 years twice."""
    start = levels.sum() % 1.0
    return (levels.argsort().argsort() + start) / len(levels)


def _unit_cube(method: SamplingMethod, count: int, dimension: int, rng: np.random.Generator) -> Floats:
    if method == "monte-carlo" or dimension == 0:
        return rng.random((count, dimension))
    from scipy.stats import qmc

    if method == "latin-hypercube":
        return qmc.LatinHypercube(dimension, rng=rng).random(count)
    with warnings.catch_warnings():
        # Scrambled points are unbiased for any count; a power of two only balances them best.
        warnings.filterwarnings("ignore", "The balance properties")
        return qmc.Sobol(dimension, rng=rng).random(count)
