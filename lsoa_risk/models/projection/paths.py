"""Simulated death rates, kept as their factors: 10,000 paths of the rates themselves would fill gigabytes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.spans import Span


@dataclass(frozen=True)
class Product:
    """An axis of length 1 is shared by all paths, or by all groups."""

    age: Floats  # [path, group, age]
    index: Floats  # [path, group, year or cohort]
    by_cohort: bool


@dataclass(frozen=True)
class Paths:
    """The fitted years, and then the simulated ones."""

    populations: list[tuple[str, str]]
    ages: list[Span]
    years: Ints
    fitted: int  # how many of the years
    count: int
    level: Floats  # [path, group, age]
    jump: Floats  # added in the simulated years
    products: list[Product]
    shares: Floats  # [group, age]: of the latest exposure

    def m(self, g: int, t: int) -> Floats:
        """[path, age], for group g in the t-th year."""

        def own(array: Floats) -> Floats:
            return array[:, g % array.shape[1]]

        log_m = np.zeros((self.count, len(self.ages))) + own(self.level)
        if t >= self.fitted:
            log_m += own(self.jump)
        for product in self.products:
            width = len(self.ages) if product.by_cohort else 1
            log_m += own(product.age) * own(product.index)[:, t : t + width][:, ::-1]
        return np.exp(np.clip(log_m, -100, 5, out=log_m), out=log_m)

    def national(self, t: int, groups: list[int] | None = None) -> Floats:
        """The exposure-weighted mean of the groups' rates."""
        groups = list(range(len(self.populations))) if groups is None else groups
        return np.sum([self.m(g, t) * self.shares[g] for g in groups], axis=0) / self.shares[groups].sum(axis=0)

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {name: np.asarray(value) for name, value in vars(self).items() if name != "products"}
        for n, product in enumerate(self.products):
            arrays |= {f"{name}_{n}": value for name, value in vars(product).items()}
        np.savez(path, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Paths":
        with np.load(path) as file:
            products = [
                Product(file[f"age_{n}"], file[f"index_{n}"], bool(file[f"by_cohort_{n}"]))
                for n in range(len(file))
                if f"age_{n}" in file
            ]
            populations = [tuple(pair) for pair in file["populations"].tolist()]
            ages = [Span(*pair) for pair in file["ages"].tolist()]
            return cls(
                populations,
                ages,
                file["years"],
                int(file["fitted"]),
                int(file["count"]),
                file["level"],
                file["jump"],
                products,
                file["shares"],
            )
