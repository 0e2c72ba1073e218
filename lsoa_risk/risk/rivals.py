"""Other ways to predict an area's risk. Each sees only the training areas, for its tuning too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.risk.diagnostics import mean_deviance

# Features, deaths and expected deaths of the training areas, and features of the others, to the others' risks.
Rival = Callable[[Floats, Floats, Floats, Floats], Floats]

DECILES = 10
PRIOR_DEATHS = 0.5  # added to a decile's deaths and expected deaths, so that an empty one has a risk of 1
LEAST_RISK = 1e-3  # keeps the deviance finite where a method predicts no deaths
TUNING_FOLDS = 5  # one of which is held out to choose a size
LEAF_SIZES = (3, 10, 40)  # the forest's choices: the fewest areas in a leaf
TREE_SIZES = (4, 8, 24)  # boosting's choices: the most leaves in a tree


def deciles(x: Floats, deaths: Floats, expected: Floats, new: Floats) -> Floats:
    """Return the ratio of deaths to expected in each new area's decile of the first feature."""
    decile = groups_by_rank(x[:, 0])  # counted from 1
    total_deaths = np.bincount(decile, deaths, DECILES + 1)
    total_expected = np.bincount(decile, expected, DECILES + 1)
    risks = (total_deaths + PRIOR_DEATHS) / (total_expected + PRIOR_DEATHS)
    return risks[groups_by_rank(new[:, 0], among=x[:, 0])]


def glm(x: Floats, deaths: Floats, expected: Floats, new: Floats) -> Floats:
    """Return the risks from a log-linear Poisson regression, with all but no penalty."""
    from sklearn.linear_model import PoissonRegressor

    mean = x.mean(axis=0)
    deviation = np.maximum(x.std(axis=0), 1e-12)
    model = PoissonRegressor(alpha=1e-7, solver="newton-cholesky")
    model.fit((x - mean) / deviation, deaths / expected, sample_weight=expected)
    return model.predict((new - mean) / deviation)


def forest(x: Floats, deaths: Floats, expected: Floats, new: Floats) -> Floats:
    """Return the risks from a random forest."""
    from sklearn.ensemble import RandomForestRegressor

    def make(leaf: int, final: bool) -> Any:
        trees = 200 if final else 40
        return RandomForestRegressor(trees, min_samples_leaf=leaf, max_features=0.4, random_state=0, n_jobs=-1)

    return _best_fit(make, LEAF_SIZES, x, deaths, expected).predict(new)


def boosting(x: Floats, deaths: Floats, expected: Floats, new: Floats) -> Floats:
    """Return the risks from gradient boosting with a Poisson loss."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    def make(leaves: int, final: bool) -> Any:
        return HistGradientBoostingRegressor(
            loss="poisson",
            max_leaf_nodes=leaves,
            max_features=0.5,
            learning_rate=0.04 if final else 0.1,
            max_iter=2000,
            early_stopping=True,
            n_iter_no_change=40 if final else 15,
            random_state=0,
        )

    return _best_fit(make, TREE_SIZES, x, deaths, expected).predict(new)


def _best_fit(
    make: Callable[[int, bool], Any], sizes: tuple[int, ...], x: Floats, deaths: Floats, expected: Floats
) -> Any:
    """Return the model of the size that does best on a part of the training areas, refitted to them all.

    `make` takes a size, and whether this is the final model. The trial ones are cheaper.
    """
    held = np.arange(len(x)) % TUNING_FOLDS == 0
    ratio = deaths / expected

    def deviance(size: int) -> float:
        trial = make(size, False).fit(x[~held], ratio[~held], sample_weight=expected[~held])
        risk = np.maximum(trial.predict(x[held]), LEAST_RISK)
        return mean_deviance(deaths[held], expected[held] * risk)

    best = min(sizes, key=deviance)
    return make(best, True).fit(x, ratio, sample_weight=expected)
