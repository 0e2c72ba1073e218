"""Every method, by the name that users give it."""

from lsoa_risk.risk.methods.joint.method import JOINT
from lsoa_risk.risk.methods.method import Method
from lsoa_risk.risk.methods.poisson import POISSON
from lsoa_risk.risk.methods.published import PUBLISHED
from lsoa_risk.risk.methods.tuned.method import TUNED

METHODS: dict[str, Method] = {
    "published": PUBLISHED,
    "poisson": POISSON,
    "tuned": TUNED,
    "joint": JOINT,
}
