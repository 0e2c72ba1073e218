"""Find each model's highest maximum, the same on every run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from lsoa_risk.data.experience import Experience
from lsoa_risk.defaults import MAX_ITERATIONS, STARTS
from lsoa_risk.errors import InputError
from lsoa_risk.models.catalogue import DEFAULTS
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.models.identify import identified, mixing_constraints
from lsoa_risk.models.newton import Climb, climb
from lsoa_risk.models.null_space import identifiable_count
from lsoa_risk.models.starts import from_nested, from_scratch
from lsoa_risk.models.structure import Factors, Structure
from lsoa_risk.models.terms import GROUP, MortalityModel, Term

SCOUTING = 40  # the most iterations that a start gets, before the best goes on alone
SAME_RATES = 1e-6  # the most by which the constraints may move any log m


class Fitter:
    """Fits to one set of data. Each model starts from those nested in it, so it never scores below them.

    Args:
        others: Models to start from where they are nested, besides the catalogue's defaults.
        starts: How many random starts a model with local maxima gets.
        max_iterations: After which a fit is marked as not converged.
    """

    def __init__(
        self,
        data: Experience,
        others: Sequence[MortalityModel] = (),
        starts: int = STARTS,
        max_iterations: int = MAX_ITERATIONS,
    ) -> None:
        self.data = data
        self.random_starts = starts
        self.max_iterations = max_iterations
        self.known = [model for model in dict.fromkeys([*DEFAULTS, *others]) if self.can_fit(model)]
        self._maxima: dict[tuple[Term, ...], Climb] = {}

    def can_fit(self, model: MortalityModel) -> bool:
        """Return False for a model with a cohort effect, if the ages are grouped."""
        return self.data.single_ages or not model.has_cohort

    def fit(self, model: MortalityModel, start: Factors | None = None) -> MortalityFit:
        """Return the best fit from several starts, or the one that `start` leads to, with unique parameters."""
        if not self.can_fit(model):
            raise InputError(
                f"The model {model.name} has a cohort effect, which needs single ages. Choose another model."
            )
        with threadpool_limits(1):  # the matrices are small, and the last digits then never depend on the cores
            structure = Structure(model.terms, self.data)
            best = self._maximum(model) if start is None else climb(structure, start, self.max_iterations)
            unique = identified(model, structure, best.factors)
            k = identifiable_count(structure)
        # Constraints move the rates only if the parameters are running off to infinity, and that is no maximum.
        is_finite = _same_rates(structure, unique, best.factors)
        return MortalityFit(
            model=model,
            _structure=structure,
            _factors=unique if is_finite else best.factors,
            k=k,
            k_published=_published_count(model, structure, k),
            converged=best.converged and is_finite,
        )

    def _maximum(self, model: MortalityModel) -> Climb:
        """Return the best that any start reaches. Models that differ only in their constraints share one search."""
        unconstrained = tuple(replace(term, from_zero=False) for term in model.terms)
        if unconstrained not in self._maxima:
            structure = Structure(model.terms, self.data)
            self._maxima[unconstrained] = self._best_of(structure, self._starts(model, structure))
        return self._maxima[unconstrained]

    def _starts(self, model: MortalityModel, structure: Structure) -> list[Factors]:
        products = sum(term.bilinear for term in model.terms)
        has_own_ages = any(term.age == GROUP for term in model.terms)
        starts = []
        if products:  # without one, the likelihood has a single maximum
            for smaller in self._largest_nested_in(model):
                embedding = model.embeddings(smaller)[0]
                starts.append(from_nested(structure, self._maximum(smaller).factors, embedding))
        # Common age factors times period factors are principal components, which any one start finds.
        if has_own_ages or model.has_cohort or not starts:
            starts.insert(0, from_scratch(structure))
        # A second product, after each group has its own level, fits little but noise, and so has many maxima.
        if has_own_ages and products > 1:
            for seed in range(self.random_starts):
                starts.append(from_scratch(structure, np.random.default_rng(seed)))
        return starts

    def _largest_nested_in(self, model: MortalityModel) -> list[MortalityModel]:
        nested = [smaller for smaller in self.known if model.nests(smaller)]
        return [smaller for smaller in nested if not any(between.nests(smaller) for between in nested)]

    def _best_of(self, structure: Structure, starts: list[Factors]) -> Climb:
        """Climb a little way from every start, and then go on from the highest."""
        nothing_is_common = structure.own_width == structure.width
        if structure.groups > 1 and nothing_is_common:
            return self._best_of_each_group(structure, starts)
        best = starts[0]
        if len(starts) > 1:
            scouts = [climb(structure, start, min(SCOUTING, self.max_iterations), roughly=True) for start in starts]
            best = max(scouts, key=lambda scout: scout.score).factors
        return climb(structure, best, self.max_iterations)

    def _best_of_each_group(self, structure: Structure, starts: list[Factors]) -> Climb:
        """Fit the groups one by one, so that each can take the start that suits it best."""
        climbs = []
        for group in range(structure.groups):
            alone = Structure(structure.terms, self.data.group(group))
            climbs.append(self._best_of(alone, [_of_group(structure, start, group) for start in starts]))

        factors = structure.blank()
        for block in structure.blocks:
            factors[block.factor] = np.vstack([found.factors[block.factor] for found in climbs])
        score = sum(found.score for found in climbs)
        return Climb(factors, score, converged=all(found.converged for found in climbs))


def _of_group(structure: Structure, factors: Factors, group: int) -> Factors:
    """Return one group's factors, in a model whose free factors are all the groups' own."""
    alone = list(factors)
    for block in structure.blocks:
        alone[block.factor] = factors[block.factor][group : group + 1]
    return alone


def _same_rates(structure: Structure, first: Factors, second: Factors) -> bool:
    gap = np.abs(structure.log_m(first) - structure.log_m(second))
    used = structure.flat(structure.data.used)
    return bool(gap[used].max() < SAME_RATES)


def _published_count(model: MortalityModel, structure: Structure, identifiable: int) -> int:
    """Return the number of parameters under the published constraints alone."""
    if model.published_constraints is not None:
        return structure.size - model.published_constraints
    return identifiable + mixing_constraints(model, structure.groups)
