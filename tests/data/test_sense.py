"""Numbers that no people could have are refused, doubtful ones get a warning, and real ones pass in silence."""

import numpy as np
import pytest

from lsoa_risk import InputError, log
from lsoa_risk.data.sense import check_death_rates

AGES = np.arange(50, 101)
GOMPERTZ = 0.01 * np.exp(0.1 * (AGES - 65))


def warnings_of(check, *arguments, **options):
    with log.captured() as said:
        check(*arguments, **options)
    return said.warnings


@pytest.mark.parametrize("times", [0.1, 1, 4])
def test_light_and_heavy_mortality_pass(times):
    assert warnings_of(check_death_rates, AGES, times * GOMPERTZ, "t") == []


def test_a_table_may_close_with_certain_death():
    assert warnings_of(check_death_rates, [60, 61, 62], [0.01, 0.011, 50], "t") == []


@pytest.mark.parametrize("times", [100, 1000, 1 / 1000])
def test_rates_in_another_unit_are_refused(times):
    with pytest.raises(InputError, match="no people could have"):
        check_death_rates(AGES, times * GOMPERTZ, "t")


@pytest.mark.parametrize(
    ("m", "words"),
    [
        (np.full(len(AGES), 0.015), "do not rise with age"),
        (GOMPERTZ / 100, "lower than any known"),
        (np.where(AGES == 60, 6.0, GOMPERTZ), "at age 60 is 6 per person-year"),
    ],
)
def test_doubtful_rates_get_one_warning(m, words):
    (warning,) = warnings_of(check_death_rates, AGES, m, "t")
    assert words in warning


def test_chance_in_small_samples_raises_nothing():
    rng = np.random.default_rng(1)
    for size in np.geomspace(0.05, 500, 300):
        exposure = rng.exponential(size, len(AGES))
        m = rng.poisson(GOMPERTZ * exposure) / exposure
        assert warnings_of(check_death_rates, AGES, m, "t", exposure=exposure) == []
