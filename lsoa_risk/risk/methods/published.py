"""The published method: local least squares for F1, and one kernel smoother for F2."""

from lsoa_risk.risk.engine import Settings, Stages
from lsoa_risk.risk.methods.two_stages import two_stage_method
from lsoa_risk.risk.stage1 import Stage1
from lsoa_risk.risk.stage2 import F2, Stage2
from lsoa_risk.risk.threads import Workers


def fit_f1(stage: Stage1, workers: Workers) -> Stage1:
    """Return the stage as it is: a local regression does all of its work when it is read."""
    return stage


def fit_f2(stage: Stage2, settings: Settings, workers: Workers) -> tuple[Stage2, F2]:
    """Return the stage as it is, and F2 at the fitted areas from their k2 nearest."""
    return stage, stage.f2(stage.points, settings.k2, settings.shape, workers)


PUBLISHED = two_stage_method(Stages(fit_f1=fit_f1, fit_f2=fit_f2), options=("k1", "k2", "phi", "kernel"))
