"""The risk model's settings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real

from lsoa_risk import log
from lsoa_risk.data.checks import as_text
from lsoa_risk.data.labels import parse_age
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.kernels.neighbours import CUBIC, TRICUBE

PUBLISHED_PHI = {"1": 1.5, "2": 1.5, "3": 5.0, "4": 25.0, "5": 1.0}
KERNELS = {"tricube": TRICUBE, "cubic": CUBIC}
METHODS = ("published", "poisson", "tuned", "joint")
_NOT_PREDICTORS = ("area", "urban_rural", "sex", "ages")


@dataclass(frozen=True)
class RiskOptions:
    """Checked settings. `RiskModel` documents them."""

    predictors: Sequence[str]
    nuisance: Sequence[str] = ()
    _: KW_ONLY
    k1: int = 2500
    k2: int = 250
    phi: Sequence[float] | Mapping[str, float] | Mapping[int, float] | None = None
    kernel: str = "tricube"
    method: str = "published"
    decile_ages: str | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        for setting in ("predictors", "nuisance"):
            names = getattr(self, setting)
            object.__setattr__(self, setting, (names,) if isinstance(names, str) else tuple(names))
        if not self.predictors:
            raise InputError("predictors is empty. Name at least one column of the areas table.")
        for name in self.columns:
            if self.columns.count(name) > 1:
                raise InputError(f"'{name}' is named twice among predictors and nuisance. Keep it once.")
            if name in _NOT_PREDICTORS:
                raise InputError(f"'{name}' cannot be a predictor. Copy the column under another name.")
        for setting, value in (
            ("k1", self.k1),
            ("k2", self.k2),
            ("threads", 1 if self.threads is None else self.threads),
        ):
            if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
                raise InputError(f"{setting} must be a whole number, 1 or more, not {value!r}.")
        for setting, choice, choices in (("kernel", self.kernel, KERNELS), ("method", self.method, METHODS)):
            if choice not in choices:
                raise InputError(f"There is no {setting} '{choice}'. {suggestion(str(choice), choices)}")
        if not all(isinstance(value, Real) and 0 < float(value) < math.inf for value in self._phi().values()):
            raise InputError(f"phi must hold positive numbers, not {self.phi!r}.")
        if self.decile_ages is not None and not parse_age(self.decile_ages):
            raise InputError(f"'{self.decile_ages}' is not an age band for the deciles. Write it like 70-79.")

    @property
    def columns(self) -> list[str]:
        """The predictors, then the nuisance columns."""
        return [*self.predictors, *self.nuisance]

    def _phi(self) -> dict[str, float]:
        if self.phi is None:
            return PUBLISHED_PHI
        if isinstance(self.phi, Real):
            raise InputError(f"phi must be a list with a value for each class, or a mapping, not {self.phi!r}.")
        pairs = self.phi.items() if isinstance(self.phi, Mapping) else enumerate(self.phi, 1)
        return {as_text(label): value for label, value in pairs}

    def _settings(self, inputs: FitInputs) -> Settings:
        phi, classes = self._phi(), sorted(inputs.areas["urban_rural"].unique())
        if unknown := [label for label in classes if label not in phi]:
            if self.phi is not None:
                raise InputError(f"{inputs.source}: phi has no value for class {listed(unknown)}. Give each class one.")
            phi = dict.fromkeys(classes, 1.0)
            if len(classes) > 1:
                log.warn(
                    f"The classes ({listed(classes)}) are not England's 1 to 5, so phi is 1 for each. "
                    "Set phi to change that."
                )
        return Settings(
            list(self.predictors),
            list(self.nuisance),
            int(self.k1),
            int(self.k2),
            phi,
            KERNELS[self.kernel],
            self.method,
        )
