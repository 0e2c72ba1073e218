"""How to project. `engines` says which options each engine takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

from lsoa_risk import defaults, remedy
from lsoa_risk.errors import InputError
from lsoa_risk.models.gravity.prior import Priors
from lsoa_risk.models.projection.series import FEWEST_TIMES

CHOICES = {
    "dynamics": ("coherent", "independent"),
    "cohort": ("walk", "drift", "revert"),
    "jump_off": ("fitted", "observed"),
    "uncertainty": ("full", "fixed-drift", "fixed"),
    "likelihood": ("auto", "normal", "poisson"),
}
LEAST = {"paths": 2, "seed": 0, "chains": 2, "draws": 10, "fade": 0}
_FLAGS = {"priors": "prior", "quantiles": "quantile"}  # a flag is repeated, where Python takes several at once


def typed(name: str) -> str:
    """Return an argument of `lsoa_risk.project` as the present caller would type it."""
    is_command = remedy.language() == remedy.COMMAND
    return remedy.option(_FLAGS.get(name, name) if is_command else name)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `lsoa_risk.project` that engines read. They have the same names and meanings."""

    paths: int = defaults.PATHS
    seed: int = defaults.SEED
    dynamics: str = defaults.DYNAMICS
    fade: int = defaults.FADE
    cohort: str = defaults.COHORT
    jump_off: str = defaults.JUMP_OFF
    uncertainty: str = defaults.UNCERTAINTY
    look_back: int | None = None
    bootstrap: int = 0
    max_iterations: int = defaults.MAX_ITERATIONS
    chains: int = defaults.CHAINS
    draws: int = defaults.DRAWS
    likelihood: str = defaults.LIKELIHOOD
    priors: Mapping[str, Sequence[float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{typed(name)} must be {' or '.join(choices)}, not '{getattr(self, name)}'.")
        for name, least in LEAST.items():
            if getattr(self, name) < least:
                raise InputError(f"{typed(name)} must be {least} or more, not {getattr(self, name)}.")
        if self.look_back and self.look_back < FEWEST_TIMES:
            raise InputError(f"{typed('look_back')} must be {FEWEST_TIMES} or more, not {self.look_back}.")
        if not 0 <= self.bootstrap <= self.paths:
            raise InputError(
                f"{typed('bootstrap')} must be from 0 to the number of paths, {self.paths}, not {self.bootstrap}."
            )

        with_priors = [parameter.name for parameter in fields(Priors)]
        for name, numbers in self.priors.items():
            if name not in with_priors or len(numbers) != 2 or not all(number > 0 for number in numbers):
                is_command = remedy.language() == remedy.COMMAND
                example = "--prior psi=3,3" if is_command else 'priors={"psi": (3, 3)}'
                raise InputError(f"A prior is for rho, psi or nu, and takes two positive numbers, as in {example}.")

    def first_of_look_back(self, years: int) -> int:
        """Return the position, among so many fitted years, of the first that may set the dynamics."""
        return max(0, years - self.look_back) if self.look_back else 0
