"""Footnote marks on headings: `Deaths [note 1]`, `Age*`, `2018p`, `2018¹`."""

import re
from collections import Counter
from collections.abc import Sequence

_LIST = r"[0-9]{1,2}(?: ?(?:,|and|&) ?(?:note )?[0-9]{1,2})*"
_MARK = (
    rf"[\[(] ?(?:see )?(?:foot)?notes? ?(?:{_LIST}|[a-z]) ?[\])]|\[(?:{_LIST}|[a-epr])\]|[*†‡]+|"
    r"(?<!\bm)(?<!\bkm)[⁰¹²³⁴-⁹ᵃᵇᶜᵖʳ][⁰¹²³⁴-⁹,]*|[\[(](?:provisional|revised)[\])]"
)
_AFTER_YEAR = rf"\((?:{_LIST}|[a-epr])\)|[a-epr]|prov\.?|provisional|revised|[#^]"
_LAST_MARK = re.compile(rf"(?<=\S) ?(?:{_MARK})$|(?<=(?:19|20)[0-9]{{2}}) ?(?:{_AFTER_YEAR})$", re.I)
_MOST_MARKS = 5
_LONGEST = 300  # characters of a heading


def without_footnote(heading: str) -> str:
    if len(heading) > _LONGEST:
        return heading
    for _ in range(_MOST_MARKS):
        heading, found = _LAST_MARK.subn("", heading)
        if not found:
            break
    return heading


def without_footnotes(headings: Sequence[str]) -> list[str]:
    """Return the headings without their marks, but for those that nothing else tells apart, such as Address [1]."""
    bare = [without_footnote(heading) for heading in headings]
    times = Counter(bare)
    return [short if times[short] == 1 else heading for short, heading in zip(bare, headings, strict=True)]
