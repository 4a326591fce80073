"""The status that an inventory gives a link or a demand. What is not in service protects nothing."""

import re

from cfp_controller.formats.draft import Draft, DraftLink
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.parsing.vocabulary import column_flag
from cfp_controller.model.text import some

_IN_SERVICE = re.compile(
    "|active|connected|operational|inservice|inuse|live|up|ok|lit|dark|installed|existing|built|asbuilt"
    "|production|enabled|available|commissioned|deployed|current|yes|y|true"
)
_PLANNED = re.compile(
    "plann(ed|ing)|propos(ed|al)|provisioning|(under|in)?construction|ordered|onorder|future|design(ed)?"
    "|staged|inprogress"
)
_RETIRED = re.compile(
    "decom(m?issi?on(ed|ing)|m)?|deprovision(ed|ing)|retired|removed|abandoned|cancell?ed|ceased|terminated"
    "|disconnected|deleted|offline|inactive|disabled|outofservice|notinservice|no|n|false"
)
_NOT_FIBRE = re.compile(
    r"(?i)\b(cat ?\d\w*|^power$|coax\w*|copper|dac|microwave|satellite|internet|transit|mpls)\b"
)
TO_USE_ALL = f"to use them, give {column_flag('ignore')} for the status"


def is_retired(status: str) -> bool:
    return bool(_RETIRED.fullmatch(fold(status)))


def is_known(status: str) -> bool:
    return any(pattern.fullmatch(fold(status)) for pattern in (_IN_SERVICE, _PLANNED, _RETIRED))


def in_service(draft: Draft) -> list[DraftLink]:
    """The draft's links, less the retired and the planned ones. A network that is only planned is kept."""
    planned = {link.status for link in draft.links if _PLANNED.fullmatch(fold(link.status))}
    out = {link.status for link in draft.links if is_retired(link.status)}
    if not draft.uses_planned and any(link.status not in planned | out for link in draft.links):
        out |= planned
    links = [link for link in draft.links if link.status not in out]
    if left := [_with_status(link) for link in draft.links if link.status in out]:
        draft.warnings.append(f"left out links that are not in service: {some(left)}; {TO_USE_ALL}")
    if doubtful := [_with_status(link) for link in links if not _IN_SERVICE.fullmatch(fold(link.status))]:
        draft.warnings.append(f"used like the rest, though they may not be in service: {some(doubtful)}")
    if other := [f"{x.mention} is {found[0]}" for x in links if (found := _NOT_FIBRE.search(x.medium))]:
        draft.warnings.append(f"used like the rest, though by their type they are no fibres: {some(other)}")
    return links


def _with_status(link: DraftLink) -> str:
    return f"{link.mention} is {link.status[:40]!r}"
