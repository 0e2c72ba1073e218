"""Find each model's highest maximum, the same on every run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from lsoa_risk.data.experience import Experience
from lsoa_risk.errors import InputError
from lsoa_risk.models.catalogue import DEFAULTS
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.models.identify import identified, mixing_constraints
from lsoa_risk.models.newton import Climb, climb
from lsoa_risk.models.starts import from_nested, from_scratch
from lsoa_risk.models.structure import Factors, Structure
from lsoa_risk.models.terms import GROUP, MortalityModel

MAX_ITERATIONS = 1000
STARTS = 8  # random ones, where there are local maxima
SCOUTING = 40  # iterations that every start gets, before the best goes on alone


class Fitter:
    """Fits to one set of data. Each model starts from those nested in it, so it never scores below them."""

    def __init__(
        self,
        data: Experience,
        others: Sequence[MortalityModel] = (),
        starts: int = STARTS,
        max_iterations: int = MAX_ITERATIONS,
    ) -> None:
        self.data, self.starts, self.max_iterations = data, starts, max_iterations
        self.known = [
            model for model in dict.fromkeys([*DEFAULTS, *others]) if data.single_ages or not model.has_cohort
        ]
        self._best: dict[tuple[object, ...], Climb] = {}

    def fit(self, model: MortalityModel, start: Factors | None = None) -> MortalityFit:
        if model.has_cohort and not self.data.single_ages:
            raise InputError(
                f"The model {model.name} has a cohort effect, which needs single ages. Choose another model."
            )
        with threadpool_limits(1):  # the matrices are small, and the last digits then never depend on the cores
            structure = Structure(model.terms, self.data)
            best = self._search(model) if start is None else climb(structure, start, self.max_iterations)
            factors, k = identified(model, structure, best.factors), structure.rank()
        drift = np.abs(structure.log_m(factors) - structure.log_m(best.factors))[structure.flat(self.data.used)].max()
        published = k + mixing_constraints(model, structure.groups)
        if model.published_constraints is not None:
            published = structure.size - model.published_constraints
        # Constraints move the rates only if the parameters are running off to infinity, and that is no maximum.
        sound = bool(drift < 1e-6)
        return MortalityFit(
            model, structure, factors if sound else best.factors, k, published, best.converged and sound
        )

    def _search(self, model: MortalityModel) -> Climb:
        key = tuple(replace(term, from_zero=False) for term in model.terms)
        if key not in self._best:
            structure = Structure(model.terms, self.data)
            products = [term for term in model.terms if term.bilinear]
            nested = [other for other in self.known if products and model.nests(other)]
            starts = [
                from_nested(structure, self._search(other).factors, model.embeddings(other)[0])
                for other in nested
                if not any(between.nests(other) for between in nested)
            ]
            own_ages = any(term.age == GROUP for term in model.terms)
            # Common age factors times period factors are principal components, which any one start finds.
            if own_ages or model.has_cohort or not starts:
                starts.insert(0, from_scratch(structure))
            # A second product, after each group has its own level, fits little but noise, and so has many maxima.
            if own_ages and len(products) > 1:
                starts += [from_scratch(structure, np.random.default_rng(seed)) for seed in range(self.starts)]
            self._best[key] = self._best_of(structure, starts)
        return self._best[key]

    def _best_of(self, structure: Structure, starts: list[Factors]) -> Climb:
        if structure.groups > 1 and structure.own == structure.width:  # nothing is common, so each group is on its own
            parts = [
                self._best_of(
                    Structure(structure.terms, self.data.group(g)),
                    [[f[g % len(f)][None] for f in start] for start in starts],
                )
                for g in range(structure.groups)
            ]
            factors = [
                np.vstack([part.factors[f] for part in parts])[: len(first)] for f, first in enumerate(starts[0])
            ]
            return Climb(factors, sum(part.score for part in parts), all(part.converged for part in parts))
        scouting = min(SCOUTING, self.max_iterations)
        best = max((climb(structure, start, scouting) for start in starts), key=lambda found: found.score)
        return best if best.converged else climb(structure, best.factors, self.max_iterations - scouting)
