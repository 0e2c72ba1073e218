"""The tuned method's two stages.

log F1 is one Poisson regression for the whole country: a smooth curve in each predictor, a product for each pair,
and each class's departure from the common slopes. Each block of terms is shrunk towards 0 as far as the marginal
likelihood says. Sharp terms, for thresholds and for effects that switch on another predictor, need stronger evidence.
F2 blends the published smoother at several bandwidths with 1, by leave-one-out least squares.
"""

from lsoa_risk.risk.engine import Stages
from lsoa_risk.risk.methods.tuned.f1 import fit_f1
from lsoa_risk.risk.methods.tuned.f2 import fit_f2
from lsoa_risk.risk.methods.two_stages import two_stage_method

TUNED = two_stage_method(Stages(fit_f1=fit_f1, fit_f2=fit_f2), options=("phi", "kernel"))
