"""Results that are categories, each with the criteria that decided it."""

from collections.abc import Callable
from functools import partial

from analysis.delineation import Delineation
from analysis.metrics.criteria import DEFINITIONS, conduction, diagnose
from analysis.metrics.sequence import LBBB_LIKE, belt_sequence

Sets = Callable[[str], Delineation]
Verdict = tuple[str, tuple[str, ...]]


def _diagnosis(definition: str, leads: Sets) -> Verdict:
    is_lbbb, evidence = diagnose(leads("ecg"), definition)
    return "LBBB" if is_lbbb else "non-LBBB", evidence


def _sequence(leads: Sets) -> Verdict:
    return leads("belt").shared(belt_sequence)


def _lbbb_like_ivcd(leads: Sets) -> Verdict:
    pattern, group = conduction(leads("ecg"))[0], _sequence(leads)[0]
    return "yes" if pattern == "IVCD" and group in LBBB_LIKE else "no", (
        f"12-lead: {pattern}",
        f"maps: {group}",
    )


LABELS: dict[str, Callable[[Sets], Verdict]] = {
    **{f"{name.lower()}_diagnosis": partial(_diagnosis, name) for name in DEFINITIONS},
    "conduction": lambda leads: conduction(leads("ecg")),
    "sequence_group": _sequence,
    "lbbb_like_ivcd": _lbbb_like_ivcd,
}
