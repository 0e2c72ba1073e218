"""Simulated death rates, kept as their factors: 10,000 paths of the rates themselves would fill gigabytes.

In every array here, a path or group axis of length 1 is shared by all paths, or by all groups.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.experience import Experience
from lsoa_risk.data.spans import Span
from lsoa_risk.models.projection.options import Options

LOG_M_LIMITS = (-60, 5)  # keep a wild path's rates, their logs and their ratios finite, even in single precision

_EVERY_AGE = slice(None)

Precision = type[np.float32] | type[np.float64]
Ages = slice | Ints  # positions among the fitted ages


@dataclass(frozen=True)
class Product:
    """A term of log m: an age factor times a period or cohort index. The field names are a stored format."""

    age: Floats  # [path, group, age]
    index: Floats  # [path, group, year or cohort], as fitted; the first cohort is the oldest age's in the first year
    future: Floats  # [later year or cohort, group, path], in single precision. Format 1 has them all in `index`.
    by_cohort: bool

    def at(self, g: int, t: int, precision: Precision, ages: Ages) -> Floats:
        """Return the term for group g in the t-th year, as a new array of [age, path]."""
        age = _of_group(self.age, g).T
        if self.by_cohort:
            oldest_first = self._index_from(g, t, count=len(age))
            index = oldest_first[::-1][ages]
        else:
            index = self._index_from(g, t, count=1)
        return age[ages].astype(precision, order="C") * index.astype(precision, order="C")

    def _index_from(self, g: int, start: int, count: int) -> Floats:
        """Return a run of the index's values, as [year or cohort, path]."""
        past = _of_group(self.index, g)[:, start : start + count].T
        first_simulated = max(start - self.index.shape[2], 0)
        future = _of_group(self.future, g)[first_simulated : first_simulated + count - len(past)]
        if not len(future):
            return past
        return np.concatenate([np.broadcast_to(past, (len(past), future.shape[1])), future])


@dataclass(frozen=True)
class Paths:
    """Death rates in the fitted years, and then in the simulated ones. The field names are a stored format."""

    populations: list[tuple[str, str]]  # each group's sex and label
    ages: list[Span]
    years: Ints
    fitted: int  # how many of the years
    count: int  # of paths
    level: Floats  # [path, group, age], of log m
    jump: Floats  # likewise; added in the simulated years
    products: list[Product]
    shares: Floats  # [group, age]: of the latest exposure

    @property
    def labels(self) -> list[str]:
        """Each group's label."""
        return [label for _, label in self.populations]

    def log_m(self, g: int, t: int, precision: Precision = np.float64, ages: Ages = _EVERY_AGE) -> Floats:
        """Return the log rates of group g in the t-th year, as [path, age]; with one path if they are all alike."""
        level = _of_group(self.level, g)
        level = np.broadcast_to(level, (len(level), len(self.ages)))  # some models have none, and one 0 stands for it
        if t >= self.fitted:
            level = level + _of_group(self.jump, g)

        # Each age's paths lie together in memory, where life tables and quantiles are several times quicker.
        terms = [product.at(g, t, precision, ages) for product in self.products]
        terms.append(level.T[ages].astype(precision, order="C"))
        total, *others = sorted(terms, key=np.size, reverse=True)  # the largest has room for the sum
        for term in others:
            total += term
        return np.clip(total, *LOG_M_LIMITS, out=total).T

    def m(self, g: int, t: int) -> Floats:
        """Return the deaths per person-year of group g in the t-th year, as [path, age]. They are read-only."""
        return np.broadcast_to(np.exp(self.log_m(g, t)), (self.count, len(self.ages)))

    def m_for_summaries(self, g: int, t: int, ages: Ages = _EVERY_AGE) -> Floats:
        """Return rates in the shape of `log_m`, and in single precision if they are simulated.

        That is several times quicker, and its errors of about a millionth are lost in those of the simulation.
        """
        log_m = self.log_m(g, t, np.float32 if t >= self.fitted else np.float64, ages)
        return np.exp(log_m, out=log_m)

    def mixed(self, rates: Mapping[int, Floats], ages: Ages = _EVERY_AGE) -> Floats:
        """Return the exposure-weighted mean of rates that are [path, age], and are keyed by their groups' positions."""
        shares = self.shares[:, ages]
        total = shares[list(rates)].sum(axis=0)
        weighted = (m * (shares[g] / total).astype(m.dtype) for g, m in rates.items())
        return reduce(np.add, weighted)

    def save(self, path: Path) -> None:
        """Write an .npz file with an array for each field. The products' fields are numbered, as in `age_0`."""
        arrays: dict[str, Any] = {name: np.asarray(value) for name, value in vars(self).items() if name != "products"}
        for number, product in enumerate(self.products):
            for name, value in vars(product).items():
                arrays[f"{name}_{number}"] = value
        np.savez(path, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Paths":
        """Read what `save` wrote."""
        with path.open("rb") as stream, np.load(stream) as file:
            products = []
            for number in range(sum(name.startswith("index_") for name in file)):
                product = Product(
                    age=file[f"age_{number}"],
                    index=file[f"index_{number}"],
                    future=file.get(f"future_{number}", np.empty((0, 1, 1))),
                    by_cohort=bool(file[f"by_cohort_{number}"]),
                )
                products.append(product)
            return cls(
                populations=[tuple(pair) for pair in file["populations"].tolist()],
                ages=[Span(*pair) for pair in file["ages"].tolist()],
                years=file["years"],
                fitted=int(file["fitted"]),
                count=int(file["count"]),
                level=file["level"],
                jump=file["jump"],
                products=products,
                shares=file["shares"],
            )


def make_paths(data: Experience, steps: int, options: Options, level: Floats, products: list[Product]) -> Paths:
    """Label an engine's factors, which run `steps` years beyond the data, and jump off as the options say."""
    exposure = data.latest_exposure
    paths = Paths(
        populations=data.populations,
        ages=data.ages,
        years=np.arange(data.years[0], data.years[-1] + steps + 1),
        fitted=len(data.years),
        count=options.paths,
        level=level,
        jump=np.zeros((1, 1, 1)),
        products=products,
        shares=exposure / exposure.sum(axis=0),
    )
    if options.jump_off == "observed":
        return replace(paths, jump=_jump_to_observed(paths, data))
    return paths


def _jump_to_observed(paths: Paths, data: Experience) -> Floats:
    """Return the log of observed over fitted rates in the last year, as [path, group, age]; 0 where no one died."""
    deaths = data.deaths[:, -1]
    observed = deaths / data.latest_exposure
    log_fitted = np.stack([paths.log_m(g, paths.fitted - 1) for g in range(len(paths.populations))], axis=1)
    return np.log(np.where(deaths > 0, observed / np.exp(log_fitted), 1))


def _of_group(array: Floats, g: int) -> Floats:
    is_shared = array.shape[1] == 1
    return array[:, 0 if is_shared else g]
