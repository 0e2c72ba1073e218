"""The risk model's settings."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real

from lsoa_risk import defaults, log
from lsoa_risk.data.checks import as_text
from lsoa_risk.data.geography import ENGLAND
from lsoa_risk.data.labels import parse_age
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.kernels.neighbours import CUBIC, TRICUBE
from lsoa_risk.risk.methods.registry import METHODS

PUBLISHED_PHI = dict(ENGLAND.reach)
KERNELS = {"tricube": TRICUBE, "cubic": CUBIC}
_NOT_PREDICTORS = ("area", "urban_rural", "sex", "ages")


@dataclass(frozen=True)
class RiskOptions:
    """Checked settings. `RiskModel` documents them."""

    predictors: Sequence[str]
    nuisance: Sequence[str] = ()
    _: KW_ONLY
    k1: int = defaults.K1
    k2: int = defaults.K2
    phi: Sequence[float] | Mapping[str, float] | Mapping[int, float] | None = None
    kernel: str = defaults.KERNEL
    method: str = defaults.METHOD
    decile_ages: str | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "predictors", _as_tuple(self.predictors))
        object.__setattr__(self, "nuisance", _as_tuple(self.nuisance))
        self._check_columns()
        _check_count("k1", self.k1)
        _check_count("k2", self.k2)
        if self.threads is not None:
            _check_count("threads", self.threads)
        _check_choice("kernel", self.kernel, KERNELS)
        _check_choice("method", self.method, METHODS)
        if not all(isinstance(value, Real) and 0 < float(value) < math.inf for value in self._phi().values()):
            raise InputError(f"phi must hold positive numbers, not {self.phi!r}.")
        if self.decile_ages is not None and not parse_age(self.decile_ages):
            raise InputError(f"'{self.decile_ages}' is not an age band for the deciles. Write it like 70-79.")

    @property
    def columns(self) -> list[str]:
        """The predictors, then the nuisance columns."""
        return [*self.predictors, *self.nuisance]

    def _check_columns(self) -> None:
        if not self.predictors:
            raise InputError("predictors is empty. Name at least one column of the areas table.")
        for name in self.columns:
            if self.columns.count(name) > 1:
                raise InputError(f"'{name}' is named twice among predictors and nuisance. Keep it once.")
            if name in _NOT_PREDICTORS:
                raise InputError(f"'{name}' cannot be a predictor. Copy the column under another name.")

    def _phi(self) -> dict[str, float]:
        """Return phi by class, in whichever form it was given."""
        if self.phi is None:
            return PUBLISHED_PHI
        if isinstance(self.phi, Real):
            raise InputError(f"phi must be a list with a value for each class, or a mapping, not {self.phi!r}.")
        pairs = self.phi.items() if isinstance(self.phi, Mapping) else enumerate(self.phi, 1)
        return {as_text(label): value for label, value in pairs}

    def _settings(self, inputs: FitInputs) -> Settings:
        """Return the options as they apply to these areas. Every fit and every validation starts here."""
        self._warn_of_unused_options()
        return Settings(
            predictors=list(self.predictors),
            nuisance=list(self.nuisance),
            k1=int(self.k1),
            k2=int(self.k2),
            phi=self._phi_for(inputs),
            shape=KERNELS[self.kernel],
            method=self.method,
        )

    def _warn_of_unused_options(self) -> None:
        changed = {
            "k1": self.k1 != defaults.K1,
            "k2": self.k2 != defaults.K2,
            "phi": self._phi() != PUBLISHED_PHI,
            "kernel": self.kernel != defaults.KERNEL,
        }
        unused = [name for name in changed if changed[name] and name not in METHODS[self.method].options]
        if unused:
            them = "it" if len(unused) == 1 else "them"
            log.warn(
                f"The {self.method} method does not use {' or '.join(unused)}. "
                f"Leave {them} out, or choose another method."
            )

    def _phi_for(self, inputs: FitInputs) -> dict[str, float]:
        """Return phi with a value for each of these areas' classes."""
        phi = self._phi()
        classes = sorted(inputs.areas["urban_rural"].unique())
        unknown = [label for label in classes if label not in phi]
        if not unknown:
            uses_default = self.phi is None and "phi" in METHODS[self.method].options
            if uses_default and len(classes) > 1 and not ENGLAND.holds(inputs.areas["area"].iloc[0]):
                reach = listed(f"{phi[label]:g} for class {label}" for label in classes)
                log.note(
                    "These areas are not England's, but their urban-rural classes take its phi, which sets how far "
                    f"F2 reaches: {reach}. Set phi to change that."
                )
            return phi
        if "phi" in METHODS[self.method].options:
            if self.phi is not None:
                raise InputError(f"{inputs.source}: phi has no value for class {listed(unknown)}. Give each class one.")
            if len(classes) > 1:
                log.warn(
                    f"The classes ({listed(classes)}) are not England's 1 to 5, so phi is 1 for each. "
                    "Set phi to change that."
                )
        return dict.fromkeys(classes, 1.0)


def _as_tuple(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _check_count(option: str, value: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{option} must be a whole number, 1 or more, not {value!r}.")


def _check_choice(option: str, choice: str, choices: Collection[str]) -> None:
    if choice not in choices:
        raise InputError(f"There is no {option} '{choice}'. {suggestion(str(choice), choices)}")
