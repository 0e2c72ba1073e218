"""Read a member file, keeping every cell as it was. No message quotes a cell, or a heading that might be one."""

from lsoa_risk.io.members.file import MemberFile, refuse_overwriting
from lsoa_risk.io.members.people import OLDEST

__all__ = ["OLDEST", "MemberFile", "refuse_overwriting"]
