"""Turn a draft's nodes and links into a network's, by the rules that all formats share."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from cfp_controller.formats.draft import Draft, DraftLink
from cfp_controller.formats.lengths import check_positions, with_lengths
from cfp_controller.formats.names import Names, spelling_key, unused
from cfp_controller.formats.parsing.limits import MAX_NODES, check_limit
from cfp_controller.formats.parsing.placeholders import placeholders_among
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.parsing.vocabulary import column_flag
from cfp_controller.formats.risks import TYPE, settle_risks, with_named_risks
from cfp_controller.formats.status import in_service
from cfp_controller.model.network import Link, Node, Risk
from cfp_controller.model.text import counted, did_you_mean, some


def settle_topology(draft: Draft) -> tuple[tuple[Node, ...], tuple[Link, ...], tuple[Risk, ...]]:
    """The nodes, links and risk groups. What was assumed on the way is added to the draft's remarks."""
    check_positions(draft)
    links = _with_known_ends(draft, _with_both_ends(draft, in_service(draft)))
    if loops := [link.a for link in links if link.a == link.b]:
        draft.warnings.append(f"dropped {counted(len(loops), 'self-loop')}, at {some(loops)}")
    links = with_named_risks(draft, [link for link in links if link.a != link.b])
    links = _paired(draft, _once_each(draft, links))
    if draft.listing == "unknown":
        _warn_of_repeats(draft, links)
    links = with_lengths(draft, _with_ids(draft, links))
    plain = tuple(Link(x.id, x.a, x.b, x.km, x.cost, x.wavelengths) for x in links)
    return tuple(draft.nodes.values()), plain, settle_risks(draft, links)


def _with_both_ends(draft: Draft, links: list[DraftLink]) -> list[DraftLink]:
    """A placeholder is no node: it would join all the links whose far end is not recorded."""
    if draft.is_own:
        return links
    names = {*draft.nodes, *(end for link in links for end in (link.a, link.b))}
    blank = placeholders_among(names) - {node.id for node in draft.nodes.values() if node.lat is not None}
    draft.nodes = {name: node for name, node in draft.nodes.items() if name not in blank}
    if left := [link.mention for link in links if link.a in blank or link.b in blank]:
        spellings = some(repr(name) for name in sorted(blank))
        draft.warnings.append(f"left out links with an end that is no node ({spellings}): {some(left)}")
    return [link for link in links if link.a not in blank and link.b not in blank]


def _with_known_ends(draft: Draft, links: list[DraftLink]) -> list[DraftLink]:
    """Add the nodes that only links name. Of several spellings, the listed or the commonest one is kept."""
    listed = Names(draft.nodes)
    uses = Counter(end for link in links for end in (link.a, link.b))
    ranked = sorted(uses, key=lambda end: (-uses[end], not end.isascii(), not end.istitle()))
    commonest = {spelling_key(end): end for end in reversed(ranked)}
    names = {end: listed.spelt(end) or commonest[spelling_key(end)] for end in uses}
    added = list(dict.fromkeys(name for name in names.values() if name not in draft.nodes))
    check_limit(len(draft.nodes) + len(added), MAX_NODES, "nodes")
    _remark_names(draft, names, added)
    if all(name.isdecimal() for name in added):
        added.sort(key=int)
    draft.nodes |= {name: Node(name) for name in added}
    return [replace(link, a=names[link.a], b=names[link.b]) for link in links]


def _remark_names(draft: Draft, names: dict[str, str], added: list[str]) -> None:
    if respelt := [f"{end!r} as {name!r}" for end, name in names.items() if end != name]:
        draft.warnings.append(f"spellings of one name are one node: took {some(respelt)}")
    if draft.nodes and added:
        hint = did_you_mean(added[0], draft.nodes)
        remark = f"added nodes that links name but the list of nodes lacks: {some(added)}{hint}"
        (draft.warnings if hint else draft.notes).append(remark)
    first: dict[str, str] = {}
    if alike := [
        f"{other!r} and {name!r}"
        for name in added
        if fold(name).isalpha() and (other := first.setdefault(fold(name), name)) != name
    ]:
        draft.warnings.append(f"these are taken as different nodes: {some(alike)}")


def _once_each(draft: Draft, links: list[DraftLink]) -> list[DraftLink]:
    """Make one link of the records that have one id and the same ends, such as one for each risk group."""
    kept: dict[object, DraftLink] = {}
    repeated, uneven = [], []
    for i, link in enumerate(links):
        has_id = link.key and not draft.is_own and not TYPE.fullmatch(link.key)
        key = (spelling_key(link.key), frozenset((link.a, link.b))) if has_id else i
        if (first := kept.setdefault(key, link)) is not link:
            kept[key] = replace(_joined(first, link), is_paired=first.is_paired or first.a != link.a)
            repeated.append(link.mention)
            uneven += [link.mention] if _differ(first.km, link.km) else []
    if repeated:
        draft.notes.append(f"records with one id and the same ends are one link: {some(repeated)}")
    if uneven:
        draft.warnings.append(f"one link is given several lengths, and the longest is used: {some(uneven)}")
    return list(kept.values())


def _warn_of_repeats(draft: Draft, links: list[DraftLink]) -> None:
    """Without an id, a second fibre looks just like a repeated row, or one row for each risk group."""
    firsts: dict[frozenset[str], DraftLink] = {}
    if repeats := [
        link.mention
        for link in links
        if not link.key
        and (first := firsts.setdefault(frozenset((link.a, link.b)), link)) is not link
        and not _differ(first.km, link.km)
        and not (link.risks and set(link.risks) == set(first.risks))
    ]:
        draft.warnings.append(
            f"repeated rows are taken as parallel links, which can protect each other: {some(repeats)}; "
            f"delete a repeat, or say which rows are one link with {column_flag('id')}"
        )


def _paired(draft: Draft, links: list[DraftLink]) -> list[DraftLink]:
    """Make one link of the two directions of a fibre pair, and leave parallel links apart."""
    returns = _returns(links)
    everywhere = 2 * len(returns) == sum(not link.is_paired for link in links)
    if draft.listing == "pairs":
        # Links with ids of their own, or a lone pair, are what a parallel link looks like.
        if not everywhere or len(returns) < 2 or any(link.id for link in links):
            return links
    elif draft.listing == "unknown" and 4 * len(returns) <= len(links):
        returns = _doubtful_returns(draft, links, returns)
    elif not everywhere:
        paired = {*returns, *returns.values()}
        lone = [_ends(link) for i, link in enumerate(links) if i not in paired and not link.is_paired]
        draft.warnings.append(f"listed in one direction only, but taken as fibre pairs: {some(lone)}")
    if returns:
        pairs = some((_ends(links[i]) for i in sorted(returns)), 3)
        draft.notes.append(
            f"{counted(len(returns), 'link')} listed once per direction, each one fibre pair: {pairs}"
        )
    if uneven := [_ends(links[i]) for i, j in returns.items() if _differ(links[i].km, links[j].km)]:
        draft.notes.append(f"the two directions differ in length, and the longer is used: {some(uneven)}")
    back = set(returns.values())
    return [
        _joined(x, links[returns[i]]) if i in returns else x for i, x in enumerate(links) if i not in back
    ]


def _returns(links: list[DraftLink]) -> dict[int, int]:
    """The index of a link's later twin in the other direction. Parallel fibres match by length and risks."""
    by_ends = defaultdict(list)
    for i in sorted(range(len(links)), key=lambda i: (links[i].km or 0, sorted(links[i].risks))):
        if not links[i].is_paired:
            by_ends[links[i].a, links[i].b].append(i)
    twins = (zip(forth, by_ends.get((b, a), ()), strict=False) for (a, b), forth in by_ends.items())
    return {i: j for pairs in twins for i, j in pairs if i < j}


def _doubtful_returns(draft: Draft, links: list[DraftLink], returns: dict[int, int]) -> dict[int, int]:
    """Where few links are listed both ways, only its own length or risks show that one is a second link."""
    same = {i: j for i, j in returns.items() if not _are_apart(links[i], links[j])}
    if same:
        draft.warnings.append(
            f"listed in both directions, unlike the other links, and taken as one link: "
            f"{some(_ends(links[i]) for i in same)}; list parallel links in the same direction"
        )
    if parallel := [_ends(links[i]) for i in returns if i not in same]:
        draft.warnings.append(f"listed both ways, unalike, so taken as parallel links: {some(parallel)}")
    return same


def _are_apart(first: DraftLink, second: DraftLink) -> bool:
    other_risks = bool(first.risks and second.risks) and set(first.risks) != set(second.risks)
    return other_risks or _differ(first.km, second.km)


def _differ(first: float | None, second: float | None) -> bool:
    return first is not None and second is not None and not math.isclose(first, second, rel_tol=1e-6)


def _ends(link: DraftLink) -> str:
    return f"{link.a}-{link.b}"


def _joined(forth: DraftLink, back: DraftLink) -> DraftLink:
    return replace(
        forth,
        km=max((km for km in (forth.km, back.km) if km is not None), default=None),
        cost=max((cost for cost in (forth.cost, back.cost) if cost is not None), default=None),
        wavelengths=min((w for w in (forth.wavelengths, back.wavelengths) if w is not None), default=None),
        risks=forth.risks + back.risks,
        route=forth.route or back.route,
    )


def _with_ids(draft: Draft, links: list[DraftLink]) -> list[DraftLink]:
    if repeated := [name for name, uses in Counter(link.id for link in links).items() if name and uses > 1]:
        remark = (
            f"links are named by their ends, since links with different ends share an id: {some(repeated)}"
        )
        if all(map(TYPE.fullmatch, repeated)):
            draft.notes.append(f"links are named by their ends, since their ids are types: {some(repeated)}")
        else:
            draft.warnings.append(f"{remark}; if one cut takes them all, give {column_flag('risk')}")
        links = [replace(link, id="") for link in links]
    taken = {link.id for link in links}
    counts: Counter[str] = Counter()
    named = []
    for link in links:
        counts[_ends(link)] += 1
        named.append(replace(link, id=link.id or unused(_ends(link), taken, max(2, counts[_ends(link)]))))
        taken.add(named[-1].id)
    first: dict[frozenset[str], DraftLink] = {}
    if parallel := [x.id for x in named if first.setdefault(frozenset((x.a, x.b)), x) is not x]:
        draft.notes.append(f"{counted(len(parallel), 'parallel link')}: {some(parallel)}")
    return named
