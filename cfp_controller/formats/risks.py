"""Shared risk groups: from the names that a file puts on its links, or from its own list of groups."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import islice

from cfp_controller.formats.draft import Draft, DraftLink
from cfp_controller.formats.names import spelling_key
from cfp_controller.formats.parsing.placeholders import is_unknown, placeholders_among
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.parsing.vocabulary import column_flag, risk_kind, stated_as
from cfp_controller.formats.routes import shared_stretches
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Risk
from cfp_controller.model.text import counted, did_you_mean, some

_ANSWER = "yes|no|true|false"
_RATING = re.compile(
    rf"(?i){_ANSWER}|[ynhml]|(\d\W*)?(very )?(high|medium|med|moderate|low)( risk)?"
    r"|critical|severe|major|minor|elevated|normal|negligible|extreme|red|amber|green|0[.,]\d+|[\d.,]+ ?%"
)
_TYPE_WORD = (
    r"(itu-?t ?)?g\.?65\d(\.?[a-e]\d?)?|s?smf(-?28e?)?|mmf|sm|mm|nzdsf|leaf|os[12]|om[1-5]|adss|opgw"
    r"|(single|multi)[ -]?mode|\d+[ -]?(f|fo|fib(re|er)s?|cores?|mm)|hdpe|pvc|aerial|overhead"
    r"|(direct )?buried|underground|submarine|subsea|armou?red|loose[ -]tube|ribbon"
    r"|leased|owned|fib(re|er)|duct(ed)?"
)
TYPE = re.compile(rf"(?i)({_TYPE_WORD})([ /-]({_TYPE_WORD})){{0,4}}")
"""A type of cable or duct, or a way of laying it. Links that have one in common share no risk for that."""
_MOST_COMPARISONS = 200_000


def with_named_risks(draft: Draft, links: list[DraftLink]) -> list[DraftLink]:
    """The links with only those labels that name a risk: no placeholder, rating, answer or type."""
    columns: dict[str, dict[str, None]] = defaultdict(dict)
    for link in links:
        for label in link.risks:
            columns[label.column][label.name] = None
    dropped = {column: _no_names(draft, column, list(names)) for column, names in columns.items()}
    if unknown := [
        link.mention
        for link in links
        if any(is_unknown(x.name) and x.name in dropped[x.column] for x in link.risks)
    ]:
        draft.warnings.append(
            f"the risks of these links are unknown, so they may share any: {some(unknown, 10)}"
        )
    return [replace(x, risks=tuple(r for r in x.risks if r.name not in dropped[r.column])) for x in links]


def _no_names(draft: Draft, column: str, names: list[str]) -> set[str]:
    placeholders = placeholders_among(names)
    if not column or stated_as(column):
        return placeholders
    names = [name for name in names if name not in placeholders]
    # N beside S is a duct, and so is High beside Quay.
    ratings = set(filter(_RATING.fullmatch, names))
    rates = 2 * len(ratings) > len(names)
    others = [
        name
        for name in names
        if (rates and name in ratings) or re.fullmatch(_ANSWER, name.casefold()) or TYPE.fullmatch(name)
    ]
    if others:
        draft.warnings.append(
            f"ignored the risks {some(map(repr, others))}, each a rating or a type: name each "
            f"{risk_kind(column)}, or give {column_flag('risk', column)} if these are names"
        )
    elif fold(column) == "risk" and names and set(names) <= set("012345"):
        draft.warnings.append(
            f"the numbers under {column!r} are taken as risk groups; if they are ratings, "
            f"give {column_flag('ignore', column)}"
        )
    return placeholders.union(others)


def settle_risks(draft: Draft, links: list[DraftLink]) -> tuple[Risk, ...]:
    """The groups, over links that have their final ids. What was assumed goes in the draft's remarks."""
    ids = dict.fromkeys(link.id for link in links)
    for place, risk in draft.risks:
        if unknown := next((link for link in risk.links if link not in ids), None):
            hint = did_you_mean(unknown, ids) or f"; the links are {some(ids)}"
            raise InputError(f"there is no link {unknown!r}{hint}", place=place)
    _warn_of_commas(draft, links)
    _warn_of_shared_routes(draft, [link for link in links if link.route])
    return (*(risk for _, risk in draft.risks), *_from_labels(draft, links))


def _from_labels(draft: Draft, links: list[DraftLink]) -> list[Risk]:
    members: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    spellings: dict[tuple[str, str], str] = {}
    for link in links:
        for label in link.risks:
            key = label.kind, spelling_key(label.name)
            spellings.setdefault(key, label.name)
            members[key][link.id] = None
    shared = [key for key in members if len(members[key]) > 1]
    # Duct 1 and cable 1 are two groups.
    kinds = Counter(name for _, name in shared)
    risks = [
        Risk(spellings[key] if kinds[key[1]] == 1 else f"{key[0]} {spellings[key]}", tuple(members[key]))
        for key in shared
    ]
    if alone := [spellings[key] for key in members if len(members[key]) == 1]:
        draft.notes.append(f"{counted(len(alone), 'risk')} of one link each, so no group: {some(alone)}")
    if total := [repr(risk.id) for risk in risks if len(risk.links) == len(links) > 2]:
        draft.warnings.append(
            f"every link is in the risk group {some(total)}; if that is a type, give {column_flag('ignore')}"
        )
    if joined := [
        repr(spellings[kind, name])
        for kind, name in members
        if any(part != name and (kind, part) in members for part in re.split(r" ?[ /+&] ?", name))
    ]:
        draft.warnings.append(f"taken as the name of one risk each: {some(joined)}; separate several by ';'")
    return risks


def _warn_of_commas(draft: Draft, links: list[DraftLink]) -> None:
    """Words that different cells have beside a comma, and none has alone, may be part of longer names."""
    cells: dict[str, set[str]] = defaultdict(set)
    for link in links:
        for label in link.risks:
            cells[label.name].add(label.cell)
    if parts := [
        repr(name)
        for name, texts in cells.items()
        if len(texts) > 1
        and not re.search(r"\d", name)
        and all(", " in text and text[0] != "[" for text in texts)
    ]:
        draft.warnings.append(
            f"commas separate risks, so {some(parts)} is a group; if it is part of a name, drop the comma"
        )


def _warn_of_shared_routes(draft: Draft, links: list[DraftLink]) -> None:
    if len(links) < 2:
        return
    stretches = shared_stretches([link.route for link in links])
    if shared := [
        f"{links[i].mention} and {links[j].mention} for {km:.1f} km"
        for i, j, km in sorted(islice(stretches, _MOST_COMPARISONS), key=lambda stretch: -stretch[2])
        if km and set(links[i].risks).isdisjoint(links[j].risks)
    ]:
        draft.warnings.append(
            f"these lines run together, but are in no risk group together: {some(shared, 10)}; "
            "if one cut would take both, give them the same 'duct'"
        )
    if next(stretches, None):
        draft.warnings.append("too many lines cross each other to find all those that run together")
