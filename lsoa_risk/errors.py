"""The package's errors and kinds of warning, and the phrases that their messages share."""

import difflib
from collections.abc import Iterable


class LsoaRiskError(Exception):
    """The base of every error that the package raises on purpose.

    Example:
        >>> try:
        ...     lsoa_risk.load("no such folder")
        ... except lsoa_risk.LsoaRiskError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(LsoaRiskError, ValueError):
    """The input is at fault. The message names the file, the place, the cause and the remedy.

    Example:
        >>> try:
        ...     lsoa_risk.read_table("absent.csv")
        ... except lsoa_risk.InputError as error:
        ...     print(error)
        absent.csv: there is no such file. Check the path.
    """


class LsoaRiskWarning(UserWarning):
    """The result stands, but something about it should be known.

    Example:
        To stop at any doubt, turn these into errors:

        >>> import warnings
        >>> overlapping = pd.DataFrame({"year": 2019, "age": ["85+", "90+"], "deaths": [9, 8], "exposure": [90, 40]})
        >>> overlapping.to_csv("overlapping.csv", index=False)
        >>> with warnings.catch_warnings(action="error", category=lsoa_risk.LsoaRiskWarning):
        ...     lsoa_risk.read_mortality("overlapping.csv")
        Traceback (most recent call last):
        lsoa_risk.errors.LsoaRiskWarning: overlapping.csv: 85+ stands beside 90+, so it was read as 85-89.
    """


class ConvergenceWarning(LsoaRiskWarning):
    """A fit did not converge, or its chains did not mix, so the result is not to be relied on.

    Example:
        To refuse such a fit, while other warnings stay warnings:

        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=lsoa_risk.ConvergenceWarning):
        ...     comparison = lsoa_risk.fit_models("demo/results", "m6", sex="male")
    """


def plural(count: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 5) -> str:
    """Return the first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(name: str, known: Iterable[object]) -> str:
    """Return a sentence that offers the nearest known name, or else lists them."""
    choices = {str(choice).lower(): str(choice) for choice in known}
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{choices[nearest[0]]}'?"
    return f"The choices are: {listed(choices.values(), 14)}."
