"""Which parameters decide the design: one boosted model per target, over repeated splits."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log, tracked
from hedgeplan.uncertainty.sampling import random_stream
from hedgeplan.uncertainty.scenarios import Scenarios

FEWEST_DESIGNS = 10
METRIC_COLUMNS = ["target", "split", "model", "rmse", "r2", "mae"]
_CONSTANT_WITHIN = 1e-7
"""As a share of the size of the values."""
_BINS = 32
"""Twice as many take nearly twice as long, and raise R² on the Swiss case by 0.004."""


@dataclass(frozen=True)
class Boosting:
    trees: int
    depth: int
    learning_rate: float


def target_table(problem: TwoStageProblem) -> pd.DataFrame:
    """Each target as a weighted sum of first-stage variables. By default each variable is a target."""
    names = problem.first_stage.names
    rows = [(name, name, 1.0) for name in names if not problem.targets]
    for target, weights in problem.targets.items():
        rows += [(target, names[k], weights[k]) for k in np.flatnonzero(weights)]
    return pd.DataFrame(rows, columns=["target", "variable", "weight"])


@dataclass(frozen=True, eq=False)
class Dataset:
    parameters: tuple[str, ...]
    inputs: Floats
    """Standardised."""
    targets: Mapping[str, Floats]
    constant_targets: tuple[str, ...]
    """They are left out: there is nothing to learn about them."""

    @classmethod
    def of(cls, weights: pd.DataFrame, scenarios: Scenarios, designs: pd.DataFrame) -> "Dataset":
        """`weights` is a `target_table`."""
        names = weights.variable.unique()
        plans = designs.set_index("scenario").loc[list(scenarios.labels), names].to_numpy()
        solved = np.isfinite(plans).all(axis=1)
        if not solved.all():
            log.warning("%d of %d scenarios have no design, and are left out.", (~solved).sum(), len(solved))
        if solved.sum() < FEWEST_DESIGNS:
            raise InputError(
                f"Only {solved.sum()} scenarios have a design, and screening needs {FEWEST_DESIGNS}. "
                "The status column of the designs says why; loosen the model's limits or narrow the ranges."
            )
        varying, constant = {}, []
        for name, terms in weights.groupby("target", sort=False):
            parts = plans[solved][:, pd.Index(names).get_indexer(terms.variable)] * terms.weight.to_numpy()
            if np.ptp(y := parts.sum(axis=1)) > _CONSTANT_WITHIN * np.abs(parts).max():
                varying[name] = y
            else:
                constant.append(name)
        return cls(scenarios.names, _standardised(scenarios.values[solved]), varying, tuple(constant))

    def split(self, seed: int, number: int, train_share: float) -> tuple[Ints, Ints]:
        order = random_stream(seed, f"split {number}").permutation(len(self.inputs))
        cut = int(np.clip(round(train_share * len(order)), 2, len(order) - 2))
        return order[:cut], order[cut:]


def screen(
    data: Dataset, splits: Sequence[int], seed: int, train_share: float, boosting: Boosting
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The errors on the held-out rows, and each parameter's share of the total gain, by split and target."""
    import xgboost

    options = {"max_depth": boosting.depth, "eta": boosting.learning_rate, "max_bin": _BINS, "nthread": 1}
    metrics, gains = [], []
    for number in tracked(splits, len(splits), "splits"):
        train, test = data.split(seed, number, train_share)
        training = xgboost.DMatrix(data.inputs[train], nthread=1)
        for target, y in data.targets.items():
            training.set_label(_standardised(y)[train])
            model = xgboost.train(options, training, boosting.trees)
            predicted = _in_units_of(y, model.inplace_predict(data.inputs[test]))
            metrics.append((target, number, "xgboost", *errors(y[test], predicted)))
            scores: dict[str, Any] = model.get_score(importance_type="total_gain")
            gain = np.array([scores.get(f"f{k}", 0.0) for k in range(len(data.parameters))])
            shares = zip(data.parameters, gain / (gain.sum() or 1.0), strict=True)
            gains += [(number, target, parameter, share) for parameter, share in shares]
    return (
        pd.DataFrame(metrics, columns=METRIC_COLUMNS),
        pd.DataFrame(gains, columns=["split", "target", "parameter", "gain"]),
    )


def compare_learners(data: Dataset, seed: int, train_share: float) -> pd.DataFrame:
    """The errors of the other learners that the paper tried. They are slow, so on the first split only."""
    from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
    from sklearn.feature_selection import VarianceThreshold
    from sklearn.linear_model import OrthogonalMatchingPursuit
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.tree import DecisionTreeRegressor

    train, test = data.split(seed, 1, train_share)
    state = int(random_stream(seed, "learners").integers(2**31))
    subset = min(8, int((np.ptp(data.inputs[train], axis=0) > 0).sum()), len(train) - 1)
    learners = {
        "random_forest": RandomForestRegressor(50, min_samples_leaf=5, max_features=1 / 3, random_state=state),
        "tree": DecisionTreeRegressor(min_samples_leaf=10, random_state=state),
        "gradient_boosting": GradientBoostingRegressor(max_features=1 / 3, random_state=state),
        "linear_subset": make_pipeline(
            VarianceThreshold(), StandardScaler(), OrthogonalMatchingPursuit(n_nonzero_coefs=subset)
        ),
    }
    rows = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")  # An exact fit.
        for target, y in tracked(data.targets.items(), len(data.targets), "targets"):
            for name, learner in learners.items():
                predicted = learner.fit(data.inputs[train], _standardised(y)[train]).predict(data.inputs[test])
                rows.append((target, 1, name, *errors(y[test], _in_units_of(y, predicted))))
    return pd.DataFrame(rows, columns=METRIC_COLUMNS)


def _standardised(values: Floats) -> Floats:
    """Each column without its unit: the learners have absolute thresholds, and work in single precision.

    Rounding to that precision also removes the last digits, in which units differ and by which ties would be broken.
    """
    spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.inf)
    return ((values - values.mean(axis=0)) / spread).astype(np.float32).astype(float)


def _in_units_of(y: Floats, standardised: Floats) -> Floats:
    return y.mean() + y.std() * standardised.astype(float)


def errors(actual: Floats, predicted: Floats) -> tuple[float, float, float]:
    """RMSE, R2 and MAE. R2 is undefined where the held-out values are all the same."""
    residual = actual - predicted
    squared = float(np.mean(residual**2))
    r2 = 1 - squared / float(actual.var()) if np.ptp(actual) > _CONSTANT_WITHIN * np.abs(actual).max() else np.nan
    return squared**0.5, r2, float(np.abs(residual).mean())


def selected(ranking: pd.DataFrame) -> list[str]:
    return ranking.parameter[ranking.selected].tolist()


def rank_parameters(gains: pd.DataFrame, select: int) -> pd.DataFrame:
    """Gain is summed over targets and averaged over splits. The best mean ranks are selected."""
    by_split = gains.astype({"gain": float}).groupby(["parameter", "split"]).gain.sum().unstack()
    ranks = by_split.rank(ascending=False)
    table = pd.DataFrame(
        {
            "gain": by_split.mean(axis=1),
            "mean_rank": ranks.mean(axis=1),
            "rank_std": ranks.std(axis=1),
            "best_rank": ranks.min(axis=1),
            "median_rank": ranks.median(axis=1),
            "worst_rank": ranks.max(axis=1),
        }
    )
    table = table.reset_index().sort_values(["mean_rank", "gain"], ascending=[True, False], ignore_index=True)
    return table.assign(selected=(table.index < select) & (table.gain > 0))
