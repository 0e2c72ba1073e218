"""Marks for tests whose small inputs may truly draw a warning."""

import pytest

k_may_be_reduced = pytest.mark.filterwarnings(r"ignore:k[12] = \d+ is more than the areas to draw on")
care_may_be_dropped = pytest.mark.filterwarnings("ignore:The nuisance predictor 'care' is (constant|collinear)")
