"""What a method is, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from lsoa_risk.risk.engine import Settings, Stages
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.inputs import FitInputs
from lsoa_risk.risk.predictor import Surfaces


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A method's fitted surfaces, and their values at the places that were fitted."""

    surfaces: Surfaces
    at_units: Estimates  # in order of code
    at_areas: Estimates  # in the caller's order
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # the method's own diagnostics


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way to estimate F1 and F2. Other code asks it what it can do, and never tests its name."""

    fit: Callable[[Settings, FitInputs, int | None], Outcome]  # the last argument is the number of threads
    options: tuple[str, ...]  # those that it uses, of k1, k2, phi and kernel
    has_refits: bool  # cases D and E, and the early and late periods
    takes_several_tables: bool  # of deaths, by any units and ages, as `FitInputs.observed` holds them
    stages: Stages | None  # how it fits one stratum alone; None if it fits them all together
