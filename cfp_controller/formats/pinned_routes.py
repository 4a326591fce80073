"""Match a pinned route with a path of the network.

A name may hold a separator, as Urbana-Champaign does, so a text is split in every way that gives known names.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, islice, pairwise
from typing import NamedTuple

from cfp_controller.formats.circuits import DraftTerms, Hops
from cfp_controller.formats.names import Names
from cfp_controller.formats.parsing.limits import MAX_NAME
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Network
from cfp_controller.model.text import did_you_mean, some

_CLEAR = r"<?[-=–—]*>+|[,;|→⇒⟶➔➜↔⇄⇔»]| [-–—/]+ "
"""Separators that few names hold. They are tried first."""
_SEPARATORS = [
    re.compile(rf"""(?:['"]?(?:{marks})[\s'"]*)+""")
    for marks in (rf" ?(?:{_CLEAR})", rf"{_CLEAR}|[-‐‑–—−/\s]")
]
_MOST_SPLITS = 100
_MOST_WORDS_A_NAME = 12

Ends = tuple[str, str]
_Find = Callable[[str], str | None]
"""Gives the name that a word means, if it means one."""


class Pinned(NamedTuple):
    nodes: tuple[str, ...] = ()
    links: tuple[str, ...] = ()


class _NoPathError(InputError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"the route is no path: {cause}")


class RouteMatcher:
    def __init__(self, network: Network, nodes: Names) -> None:
        self._nodes = nodes
        self._links = {link.id: link for link in network.links}
        self._link_names = Names(self._links)
        self._neighbours = {frozenset((link.a, link.b)) for link in network.links}
        self._all_names = [*(node.id for node in network.nodes), *self._links]

    def pinned(self, terms: DraftTerms, ends: Ends) -> Pinned:
        """The path from the first end to the second. It may be given either way round."""
        route = self._match(terms.route, ends, may_be_nodes=True) if terms.route else Pinned()
        if not terms.route_links:
            return route
        by_links = self._match(terms.route_links, ends, may_be_nodes=False)
        if route not in (Pinned(), Pinned(by_links.nodes), by_links):
            raise _NoPathError(f"its links pass {some(by_links.nodes, 10)}, which is another route")
        return by_links

    def outlined(self, elements: Iterable[str], ends: Ends) -> tuple[Pinned, list[str]]:
        """The path if the nodes among these elements leave no gap in it, and the elements that are none."""
        found = {element: self._nodes.find(element) for element in elements}
        if not (nodes := [node for node in found.values() if node]):
            raise _NoPathError("it names no node")
        names = tuple(node for node, _ in groupby((ends[0], *nodes, ends[1])))
        return self._by_nodes(names, ends), [element for element, node in found.items() if not node]

    def _match(self, hops: Hops, ends: Ends, *, may_be_nodes: bool) -> Pinned:
        kinds: list[tuple[_Find, Callable[[tuple[str, ...], Ends], Pinned]]] = [
            *([(self._nodes.find, self._by_nodes)] if may_be_nodes else []),
            (self._link_names.spelt, self._by_links),
        ]
        faults: list[InputError] = []
        for separator in _SEPARATORS:
            # Where nodes and links are both numbered, a slip among nodes must not pass for a list of links.
            tried = set()
            for find, walk in kinds:
                paths = set()
                for words in islice(_splits(hops, separator, find), _MOST_SPLITS):
                    try:
                        if words not in tried:
                            tried.add(words)
                            paths.add(walk(tuple(find(word) or word for word in words), ends))
                    except _NoPathError as fault:
                        faults.append(fault)
                if len(paths) > 1:
                    both = " or ".join(sorted(" > ".join(path.links or path.nodes) for path in paths)[:2])
                    raise InputError(f"the route could be {both}: separate its names with ' > '")
                if paths:
                    return paths.pop()
        raise faults[0] if faults else self._unknown(hops, [find for find, _ in kinds])

    def _by_nodes(self, nodes: tuple[str, ...], ends: Ends) -> Pinned:
        if ends not in ((nodes[0], nodes[-1]), (nodes[-1], nodes[0])):
            raise _NoPathError(
                f"it runs from {nodes[0]} to {nodes[-1]}, but the demand from {ends[0]} to {ends[1]}"
            )
        if len(set(nodes)) < len(nodes):
            raise _NoPathError(f"it passes {next(n for n in nodes if nodes.count(n) > 1)} twice")
        for a, b in pairwise(nodes):
            if frozenset((a, b)) not in self._neighbours:
                raise _NoPathError(f"no link joins {a} and {b}")
        return Pinned(nodes if nodes[0] == ends[0] else nodes[::-1])

    def _by_links(self, ids: tuple[str, ...], ends: Ends) -> Pinned:
        first, *others = (self._links[name] for name in ids)
        nodes = [first.b, first.a] if others and first.a in (others[0].a, others[0].b) else [first.a, first.b]
        for before, link in pairwise((first, *others)):
            if nodes[-1] not in (link.a, link.b):
                raise _NoPathError(f"the link {link.id} does not start where {before.id} ends")
            nodes.append(link.other(nodes[-1]))
        return Pinned(self._by_nodes(tuple(nodes), ends).nodes, ids if nodes[0] == ends[0] else ids[::-1])

    def _unknown(self, hops: Hops, finders: list[_Find]) -> InputError:
        """Name the first word that no split gets past."""

        def find(word: str) -> str | None:
            return next(filter(None, (each(word) for each in finders)), None)

        if isinstance(hops, str):
            separator = _SEPARATORS[0] if _SEPARATORS[0].search(hops) else _SEPARATORS[1]
            text, spans = _words(hops, separator)
            reached = {0}
            for i in range(len(spans)):
                reached.update(_names_from(i, text, spans, find) if i in reached else ())
            hops = tuple(text[start:end] for start, end in spans[max(reached) :]) if spans else (hops,)
        if (word := next((word for word in hops if not find(word)), None)) is None:
            return _NoPathError("it mixes nodes and links")
        kind = "node or link" if len(finders) > 1 else "link"
        return _NoPathError(f"there is no {kind} {word[:MAX_NAME]!r}{did_you_mean(word, self._all_names)}")


def _words(route: str, separator: re.Pattern[str]) -> tuple[str, list[tuple[int, int]]]:
    """The text without the brackets of a list, and the start and end of each word in it."""
    text = route.strip("[]'\" ")
    edges = [0, *(edge for found in separator.finditer(text) for edge in found.span()), len(text)]
    return text, [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]


def _names_from(first: int, text: str, spans: list[tuple[int, int]], find: _Find) -> list[int]:
    """For each name that starts at this word: the index of the word after it."""
    lasts = range(first, min(first + _MOST_WORDS_A_NAME, len(spans)))
    return [last + 1 for last in lasts if find(text[spans[first][0] : spans[last][1]])]


def _splits(hops: Hops, separator: re.Pattern[str], find: _Find) -> Iterator[tuple[str, ...]]:
    """The ways to read a route as known names."""
    if not isinstance(hops, str):
        yield from [hops] if all(map(find, hops)) else []
        return
    text, spans = _words(hops, separator)
    # Working backwards keeps only the names after which the rest can be split too.
    onward: dict[int, list[int]] = {len(spans): []}
    for i in reversed(range(len(spans))):
        if after := [j for j in _names_from(i, text, spans, find) if j in onward]:
            onward[i] = after
    stack: list[tuple[int, tuple[str, ...]]] = [(0, ())] if spans and 0 in onward else []
    while stack:
        i, words = stack.pop()
        if i == len(spans):
            yield words
        stack += [(j, (*words, text[spans[i][0] : spans[j - 1][1]])) for j in onward[i]]
