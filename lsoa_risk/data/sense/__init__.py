"""Whether numbers that were read could be true. What cannot be is an error, and what is doubtful a warning."""

from lsoa_risk.data.sense.areas import check_classes, check_positions, check_predictor
from lsoa_risk.data.sense.counts import check_against_expected, check_experience, check_exposure_unit, check_years
from lsoa_risk.data.sense.rates import check_death_rates

__all__ = [
    "check_against_expected",
    "check_classes",
    "check_death_rates",
    "check_experience",
    "check_exposure_unit",
    "check_positions",
    "check_predictor",
    "check_years",
]
