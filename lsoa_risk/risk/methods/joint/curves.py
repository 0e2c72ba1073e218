"""The curves by sex and age from which every slope is made."""

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import FEMALE, MALE
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.data.strata import Stratum

YOUNGEST = 15.0  # children's deaths are too few to have slopes of their own
OPEN_GROUP_REACH = 4.0  # years from the start of an open group, such as 90+, to its typical death
TYPICAL_AGE_AT_DEATH = 80.0
AGE_SCALE = 20.0  # years over which a slope can change freely
RIPPLE_SCALE = 9.0  # and over which it can change a little
RIPPLE_SHARE = 0.08
SEX_SHARE = 0.05  # of a slope's prior variance, which shrinks that difference hard
LEAST_SHARE = 5e-4  # a curve with less of the prior variance than this is left out


def middle_age(ages: Span) -> float:
    if ages == ALL:
        return TYPICAL_AGE_AT_DEATH
    if ages.is_open:
        return max(ages.low + OPEN_GROUP_REACH, TYPICAL_AGE_AT_DEATH)
    return ages.low + ages.width / 2


def age_curves(groups: list[Stratum]) -> Floats:
    """Return [group, curve], such that standard normal weights on the curves give a plausible slope by sex and age.

    They are the leading eigenvectors of a Gaussian process: a constant, a smooth curve in age that the sexes share,
    and a small, smoother difference between them.
    """
    age = np.maximum([middle_age(ages) for _, ages in groups], YOUNGEST)
    sign = np.array([{MALE: 1.0, FEMALE: -1.0}.get(sex, 0.0) for sex, _ in groups])
    apart = age[:, None] - age
    broad = 1 + np.exp(-0.5 * (apart / AGE_SCALE) ** 2)
    common = broad + RIPPLE_SHARE * np.exp(-0.5 * (apart / RIPPLE_SCALE) ** 2)
    by_sex = np.outer(sign, sign) * broad
    variances, shapes = np.linalg.eigh(common + SEX_SHARE * by_sex)
    kept = variances > LEAST_SHARE * variances.sum()
    return shapes[:, kept] * np.sqrt(variances[kept])
