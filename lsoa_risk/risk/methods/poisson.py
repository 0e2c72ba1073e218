"""The poisson method: the published one, with local Poisson likelihood in place of least squares."""

from dataclasses import replace

from lsoa_risk.risk.engine import Stages
from lsoa_risk.risk.methods import published
from lsoa_risk.risk.methods.two_stages import two_stage_method
from lsoa_risk.risk.stage1 import Stage1
from lsoa_risk.risk.threads import Workers


def fit_f1(stage: Stage1, workers: Workers) -> Stage1:
    """Return the stage with lines in log F1, which keeps F1 positive."""
    return replace(stage, log_link=True)


POISSON = two_stage_method(Stages(fit_f1=fit_f1, fit_f2=published.fit_f2), options=("k1", "k2", "phi", "kernel"))
