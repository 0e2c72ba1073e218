"""Simulated death rates, kept as their factors: 10,000 paths of the rates themselves would fill gigabytes.

In every array here, a path or group axis of length 1 is shared by all paths, or by all groups.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.experience import Experience
from lsoa_risk.data.spans import Span
from lsoa_risk.models.projection.options import Options

LOG_M_LIMITS = (-100, 5)  # keep a wild path's rates, and their logs, finite
HEADLINE_AGE = 65


@dataclass(frozen=True)
class Product:
    """A term of log m: an age factor times a period or cohort index. The field names are a stored format."""

    age: Floats  # [path, group, age]
    index: Floats  # [path, group, year or cohort]; the first cohort is the oldest age's in the first year
    by_cohort: bool

    def at(self, g: int, t: int) -> Floats:
        """Return the term for group g in the t-th year, as [path, age]."""
        age = _of_group(self.age, g)
        index = _of_group(self.index, g)
        if self.by_cohort:
            oldest_first = index[:, t : t + age.shape[1]]
            return age * oldest_first[:, ::-1]
        return age * index[:, t : t + 1]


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

    @property
    def headline_age(self) -> int:
        """The age at which to quote results: of those that start a fitted age group, the nearest to 65."""
        return min((span.low for span in self.ages), key=lambda age: abs(age - HEADLINE_AGE))

    def m(self, g: int, t: int) -> Floats:
        """Return the deaths per person-year of group g in the t-th year, as [path, age]."""
        log_m = np.zeros((self.count, len(self.ages)))
        log_m += _of_group(self.level, g)
        if t >= self.fitted:
            log_m += _of_group(self.jump, g)
        for product in self.products:
            log_m += product.at(g, t)
        np.clip(log_m, *LOG_M_LIMITS, out=log_m)
        return np.exp(log_m, out=log_m)

    def national(self, t: int, groups: list[int] | None = None) -> Floats:
        """Return the exposure-weighted mean of some groups' rates, or of all, in the t-th year, as [path, age]."""
        if groups is None:
            groups = list(range(len(self.populations)))
        weighted = [self.m(g, t) * self.shares[g] for g in groups]
        return np.sum(weighted, axis=0) / self.shares[groups].sum(axis=0)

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
        with np.load(path) as file:
            products = []
            for number in range(sum(name.startswith("index_") for name in file)):
                by_cohort = bool(file[f"by_cohort_{number}"])
                products.append(Product(age=file[f"age_{number}"], index=file[f"index_{number}"], by_cohort=by_cohort))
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
    fitted = np.stack([paths.m(g, paths.fitted - 1) for g in range(len(paths.populations))], axis=1)
    return np.log(np.where(deaths > 0, observed / fitted, 1))


def _of_group(array: Floats, g: int) -> Floats:
    is_shared = array.shape[1] == 1
    return array[:, 0 if is_shared else g]
