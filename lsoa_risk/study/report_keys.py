"""What [report] in a study file asks for, held against the study's tables."""

from collections.abc import Collection, Iterable

from lsoa_risk import log, remedy
from lsoa_risk.data.labels import parse_age
from lsoa_risk.data.spans import ALL, Span, coarsen, gaps, hull
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.study.prepare import Prepared

USUAL_RATE_AGES = Span(65, 89)  # those of the published study


def check_report_keys(prepared: Prepared, file_name: str) -> None:
    """Refuse ages that the tables do not make up, and names for things that the study lacks."""
    asked = prepared.study.report
    areas = prepared.inputs.areas
    _require_known(asked.labels, areas.columns, f"{file_name}: labels in [report] names no column of the study")
    classes = areas["urban_rural"].unique()
    if asked.classes and not set(asked.classes) & set(classes):  # a study of one region may lack some
        _require_known(asked.classes, classes, f"{file_name}: classes in [report] names no class of the study")

    ages = parse_age(asked.ages)
    groups = age_groups(prepared)
    if ages and not groups:
        log.warn(f"{file_name}: ages in [report] is not used, since rates need each unit's deaths and people by age.")
    elif ages and not _make_up(ages, groups):
        with remedy.typed_in(remedy.TOML):
            example = remedy.option("ages", str(_default_ages(prepared) or groups[0]))
        raise InputError(
            f"{file_name}: ages in [report] is {ages}, which the tables' age groups ({listed(groups, 12)}) do not "
            f"make up. Choose whole groups, such as {example}."
        )


def age_groups(prepared: Prepared) -> list[Span]:
    """Return the finest age groups that both the deaths and the population give; none if either has no ages."""
    if prepared.deaths is None or prepared.population is None:
        return []
    shared = set(coarsen([*prepared.deaths.ages, *prepared.population.ages]).values())
    with_deaths = hull(prepared.deaths.ages)
    with_people = hull(prepared.population.ages)
    return sorted(ages for ages in shared - {ALL} if ages.overlaps(with_deaths) and ages.overlaps(with_people))


def fitted_age_groups(prepared: Prepared) -> list[Span]:
    """Return the age groups that lie between the youngest and the oldest age fitted."""
    fitted = hull(stratum.ages for stratum in prepared.inputs.strata)
    return [ages for ages in age_groups(prepared) if fitted.holds(ages)]


def rate_ages(prepared: Prepared) -> Span | None:
    """Return the range of the standardised rates, or None if the study can have none."""
    if not age_groups(prepared):
        return None
    return parse_age(prepared.study.report.ages) or _default_ages(prepared)


def _default_ages(prepared: Prepared) -> Span | None:
    groups = fitted_age_groups(prepared)
    is_fitted = not gaps(USUAL_RATE_AGES, [stratum.ages for stratum in prepared.inputs.strata])
    if is_fitted and _make_up(USUAL_RATE_AGES, groups):
        return USUAL_RATE_AGES
    return hull(groups) if groups else None


def _make_up(ages: Span, groups: list[Span]) -> bool:
    return not gaps(ages, [group for group in groups if ages.holds(group)])


def _require_known(names: Iterable[str], known: Collection[str], complaint: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{complaint}: '{name}'. {suggestion(name, known)}")
