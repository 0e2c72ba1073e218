"""What a method hands back."""

from dataclasses import dataclass, field

import pandas as pd

from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.predictor import Surfaces


@dataclass(frozen=True)
class Outcome:
    surfaces: Surfaces
    at_units: Estimates  # in order of code
    at_areas: Estimates  # in the caller's order
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # the method's own diagnostics
