"""The package's errors and kinds of warning, and the phrases that their messages share."""

import difflib
from collections.abc import Iterable


class LsoaRiskError(Exception):
    """The base of every error that the package raises on purpose."""


class InputError(LsoaRiskError, ValueError):
    """The input is at fault. The message names the file, the place, the cause and the remedy."""


class LsoaRiskWarning(UserWarning):
    """The result stands, but something about it should be known."""


class ConvergenceWarning(LsoaRiskWarning):
    """A fit did not converge, or its chains did not mix, so the result is not to be relied on.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=lsoa_risk.ConvergenceWarning):
        ...     comparison = lsoa_risk.fit_models("demo/results", "m6", sex="male")
    """


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(name: str, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    choices = {str(choice).lower(): str(choice) for choice in known}
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{choices[nearest[0]]}'?"
    return f"The choices are: {listed(choices.values(), 14)}."
