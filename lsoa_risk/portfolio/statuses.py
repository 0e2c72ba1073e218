"""Members' statuses, where the file gives the dead none but "deceased"."""

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import DEFERRED, PENSIONER, UNKNOWN, Members


def lost_at_death(members: Members) -> Bools:
    """Return who has died, and has no status."""
    if members.status is None:
        return np.zeros(len(members), bool)
    return (members.status == UNKNOWN) & (members.deaths == 1)


def has_status(members: Members) -> Bools:
    """Return who has a status, or can be given one by `likely_statuses`."""
    if members.status is None:
        return np.ones(len(members), bool)
    return (members.status != UNKNOWN) | lost_at_death(members)


def anybody_is(members: Members, status: int) -> bool:
    return members.status is not None and bool((members.status == status).any())


def likely_statuses(members: Members, retirement_age: Floats) -> Ints:
    """Return every row's status. Those without one are pensioners, unless they could still be deferred members."""
    if members.status is None:
        return np.full(len(members), PENSIONER)
    could_be_deferred = anybody_is(members, DEFERRED) & (members.age_or_zero < retirement_age)
    if members.commencement is not None:
        could_be_deferred &= ~(members.commencement <= members.date)
    likely = np.where(could_be_deferred, DEFERRED, PENSIONER)
    return np.where(members.status == UNKNOWN, likely, members.status)
