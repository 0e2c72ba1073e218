"""Other ways to predict an area's risk. Each sees only the training areas, for its tuning too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.rates.groups import groups_by_rank
from lsoa_risk.risk.diagnostics import mean_deviance

# Features, deaths and expected deaths of the training areas, and features of the others, to the others' risks.
Rival = Callable[[Floats, Floats, Floats, Floats], Floats]


def deciles(x: Floats, deaths: Floats, expected: Floats, new: Floats) -> Floats:
    group = groups_by_rank(x[:, 0])
    risks = (np.bincount(group, deaths, 11) + 0.5) / (np.bincount(group, expected, 11) + 0.5)
    return risks[groups_by_rank(new[:, 0], among=x[:, 0])]


def glm(x: Floats, deaths: Floats, expected: Floats, new: Floats) -> Floats:
    from sklearn.linear_model import PoissonRegressor

    mean, deviation = x.mean(axis=0), np.maximum(x.std(axis=0), 1e-12)
    model = PoissonRegressor(alpha=1e-7, solver="newton-cholesky").fit(
        (x - mean) / deviation, deaths / expected, expected
    )
    return model.predict((new - mean) / deviation)


def forest(x: Floats, deaths: Floats, expected: Floats, new: Floats) -> Floats:
    from sklearn.ensemble import RandomForestRegressor

    def make(leaf: int, final: bool) -> Any:
        return RandomForestRegressor(
            200 if final else 40, min_samples_leaf=leaf, max_features=0.4, random_state=0, n_jobs=-1
        )

    return _tuned(make, (3, 10, 40), x, deaths, expected).predict(new)


def boosting(x: Floats, deaths: Floats, expected: Floats, new: Floats) -> Floats:
    from sklearn.ensemble import HistGradientBoostingRegressor

    def make(leaves: int, final: bool) -> Any:
        options = {
            "learning_rate": 0.04 if final else 0.1,
            "max_iter": 2000,
            "early_stopping": True,
            "n_iter_no_change": 40 if final else 15,
        }
        return HistGradientBoostingRegressor(
            loss="poisson", max_leaf_nodes=leaves, max_features=0.5, random_state=0, **options
        )

    return _tuned(make, (4, 8, 24), x, deaths, expected).predict(new)


def _tuned(
    make: Callable[[int, bool], Any], sizes: tuple[int, ...], x: Floats, deaths: Floats, expected: Floats
) -> Any:
    """The size that does best on a fifth of the training areas, refitted to them all."""
    held, ratio = np.arange(len(x)) % 5 == 0, deaths / expected

    def deviance(size: int) -> float:
        risk = make(size, False).fit(x[~held], ratio[~held], expected[~held]).predict(x[held])
        return mean_deviance(deaths[held], expected[held] * np.maximum(risk, 1e-3))

    return make(min(sizes, key=deviance), True).fit(x, ratio, expected)
