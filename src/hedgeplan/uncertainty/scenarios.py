"""Tables of scenarios."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.uncertainty.distributions import Outcomes
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty


@dataclass(frozen=True, eq=False)
class Scenarios:
    """One row of `values` per scenario, one column per name. Other parameters are nominal."""

    names: tuple[str, ...]
    values: Floats
    labels: tuple[str | int, ...]
    probabilities: Floats

    @classmethod
    def equally_likely(cls, names: Iterable[str], values: Floats) -> "Scenarios":
        count = len(values)
        return cls(tuple(names), values, tuple(range(count)), np.full(count, 1 / count))

    @classmethod
    def nominal(cls) -> "Scenarios":
        return cls((), np.empty((1, 0)), ("nominal",), np.ones(1))

    def __len__(self) -> int:
        return len(self.values)

    def table(self, parameters: Iterable[Parameter]) -> Floats:
        """A column for each of `parameters`, in their order."""
        wanted = list(parameters)
        position = {name: column for column, name in enumerate(self.names)}
        table = np.tile(np.array([parameter.nominal for parameter in wanted], dtype=float), (len(self), 1))
        sources = np.array([position.get(parameter.name, -1) for parameter in wanted], dtype=int)
        table[:, sources >= 0] = self.values[:, sources[sources >= 0]]
        return table

    def of(self, parameters: Sequence[Parameter]) -> "Scenarios":
        """The same scenarios with every other parameter nominal."""
        return replace(self, names=tuple(parameter.name for parameter in parameters), values=self.table(parameters))

    def chosen(self, uncertainty: Uncertainty) -> dict[str, list[str]]:
        """For each category, the name of every scenario's choice."""
        categories = uncertainty.categories
        positions = self.table(categories).astype(int).T
        return {p.name: [p.choices[k] for k in column] for p, column in zip(categories, positions, strict=True)}

    def as_planned(self, uncertainty: Uncertainty) -> "Scenarios":
        return self.of(uncertainty.in_plans)

    def followed_by(self, more: "Scenarios", parameters: Sequence[Parameter]) -> "Scenarios":
        """The further scenarios get no probability."""
        values = np.vstack([self.table(parameters), more.table(parameters)])
        probabilities = np.r_[self.probabilities, np.zeros(len(more))]
        return Scenarios(tuple(p.name for p in parameters), values, self.labels + more.labels, probabilities)

    def beyond(self, others: "Scenarios", parameters: Sequence[Parameter]) -> "Scenarios | None":
        """Those that differ from all `others` in `parameters`, if any do."""
        known = set(map(tuple, others.table(parameters).tolist()))
        rows = np.flatnonzero([tuple(row) not in known for row in self.table(parameters).tolist()])
        return self.take(rows) if len(rows) else None

    def by_label(self, weights: Floats) -> dict[str, float]:
        """Those that are not zero."""
        return {str(self.labels[k]): float(weights[k]) for k in np.flatnonzero(weights > 1e-15)}

    def outcomes(self) -> Outcomes:
        return Outcomes(self.names, self.values, self.probabilities, self.labels)

    def take(self, rows: Ints) -> "Scenarios":
        """Some of the rows. They keep their probabilities, which then no longer sum to 1."""
        labels = tuple(self.labels[row] for row in rows)
        return Scenarios(self.names, self.values[rows], labels, self.probabilities[rows])

    def alone(self, row: int) -> "Scenarios":
        """One row, as if it were certain."""
        return replace(self.take(np.array([row])), probabilities=np.ones(1))

    def typical(self) -> "Scenarios":
        """The scenario nearest to the mean."""
        spread = np.ptp(self.values, axis=0)
        offsets = (self.values - self.probabilities @ self.values) / np.where(spread > 0, spread, 1.0)
        return self.alone(int((offsets**2).sum(axis=1).argmin()))

    def chunks(self, size: int) -> Iterator["Scenarios"]:
        for start in range(0, len(self), size):
            yield self.take(np.arange(start, min(start + size, len(self))))
