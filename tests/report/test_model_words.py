import pytest

from lsoa_risk.models.catalogue import MODELS
from lsoa_risk.report.model_words import described


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        (
            "m6",
            "a shared level at each age; "
            "each group's own effect of the year, times a shared pattern by age (2 such terms)",
        ),
        (
            "m9",
            "each group's own level at each age; a shared effect of the year; "
            "each group's own effect of the year, tilted by age",
        ),
        (
            "apc",
            "each group's own level at each age; each group's own effect of the year; "
            "each group's own effect of the year of birth",
        ),
    ],
)
def test_a_model_is_described_by_its_terms(name, terms):
    assert described(MODELS[name]) == f"Log death rates are the sum of: {terms}."


def test_only_the_same_model_under_two_names_is_described_alike():
    assert described(MODELS["lc"]) == described(MODELS["m4"])
    assert len(set(map(described, MODELS.values()))) == len(MODELS) - 1
