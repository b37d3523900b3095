"""When the edges of a GEXF file are there, and which weight each has then."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import NetworkError
from ..cells import number
from ..messages import warn
from ..options import Options
from ..tables.times import HOW_TO_WRITE_TIMES, seconds

_TIMES = {"start", "startopen", "end", "endopen", "timestamp", "timestamps", "intervals"}
_ITEM = r"[^\s<>\[\](),;]++"

#: From when until when, and the <attvalue> that gives the weight meanwhile.
Piece = tuple[float, float, Element | None]


def has_times(element: Element) -> bool:
    return not _TIMES.isdisjoint(element.attrib)


def _spelt(element: Element) -> list[tuple[str, str]]:
    """The intervals that an element states itself. An open end is blank."""
    get = element.attrib.get
    found = [(x, x) for x in re.findall(_ITEM, f"{get('timestamp', '')} {get('timestamps', '')}")]
    found += re.findall(rf"[\[(]\s*+({_ITEM})\s*+,\s*+({_ITEM})", get("intervals", ""))
    start, end = (get(side, get(f"{side}open", "")).strip() for side in ("start", "end"))
    return found + [(start, end)] * bool(start or end)


class Timeline:
    """The moments of a graph. They are read only if the options need them."""

    def __init__(self, graph: Element, options: Options) -> None:
        self.options = options
        self.timed = any(has_times(x) for edge in graph.iter("edge") for x in edge.iter())
        self.moments: dict[str, float] = {}
        self.in_seconds = False
        self.tally = options.weight in ("count", "duration")
        if not (self.timed and (options.window or self.tally)):
            return
        spelt = (
            x for each in graph.iter() if has_times(each) for ends in _spelt(each) for x in ends
        )
        texts = [x for x in dict.fromkeys(spelt) if x and "inf" not in x.lower()]
        moments = np.array([number(text) for text in texts])
        if np.isnan(moments).any():
            moments, self.in_seconds = seconds(texts), True
        if (wrong := ~np.isfinite(moments)).any():
            text = texts[int(np.argmax(wrong))]
            raise NetworkError(f"The time {text[:30]!r} cannot be read. {HOW_TO_WRITE_TIMES}")
        self.moments = dict(zip(texts, moments.tolist(), strict=True))
        timeless = options.window and not all(map(self._spells, graph.iter("edge")))
        if timeless and any(map(self._spells, graph.iter("node"))):
            warn("The times of its nodes were left out, and cut no edge short.")

    def pieces(self, edge: Element, weights: list[Element]) -> Iterator[Piece]:
        """Its spells, cut where the weight changes. Without any, it is there while it has one."""
        weighted = self.options.weight and not self.tally
        # Where the weights are not kept, one of them tells that there are some.
        largest = max(weights, key=lambda each: number(each.get("value")), default=None)
        if not self.moments:
            yield from ((-inf, inf, x) for x in (weights if weights and weighted else [largest]))
            return
        values: list[Piece] = [(*ends, each) for each in weights for ends in self._intervals(each)]
        values.sort(key=lambda value: value[:2])
        if not (spells := self._spells(edge)):
            yield from values or [(-inf, inf, None)]
        elif weighted:
            yield from self._cut(edge, spells, values)
        else:
            yield from ((*spell, largest) for spell in spells)

    def _cut(
        self, edge: Element, spells: list[tuple[float, float]], values: Sequence[Piece]
    ) -> Iterator[Piece]:
        if any(later[0] < earlier[1] for earlier, later in pairwise(values)):
            raise NetworkError(
                f"The edge from {edge.get('source')!r} to {edge.get('target')!r} has two weights "
                "at one time. Give it one, or give weight=False."
            )
        for start, end in spells:
            at, reached, found = (
                bisect_left(values, start, key=lambda value: value[1]),
                start,
                False,
            )
            while at < len(values) and values[at][0] <= end:
                (first, last, value), at = values[at], at + 1
                low, high = max(first, start), min(last, end)
                if low < high or first == last or (start == end and not found):
                    if reached < low:
                        yield reached, low, None
                    yield low, high, value
                    reached, found = high, True
            if reached < end or not found:
                yield reached, end, None

    def fields(self, rows: list[tuple[float, float, int]]) -> dict[str, Any]:
        """Those of an `EdgeList`, from each row's start and end, and the number of its weight."""
        if not self.moments:
            return {"timed": self.timed}
        starts, ends, shares = map(np.array, zip(*rows, strict=True))
        starts = np.maximum(starts, min(self.moments.values()))
        if self.options.weight == "duration":
            ends = np.minimum(ends, max(self.moments.values()))
        # Timestamps have no length, and so last a tick of the clock, as the rows of a table do.
        durations = ends - starts if (ends > starts).any() else None
        times = {"times": starts, "durations": durations, "in_seconds": self.in_seconds}
        return times | {"timed": True, "shares": shares}

    def _spells(self, element: Element) -> list[tuple[float, float]]:
        """In order, and merged where they overlap."""
        inner = element.findall("spells/spell") + element.findall("slices/slice")
        merged: list[tuple[float, float]] = []
        for start, end in sorted({x for each in inner or [element] for x in self._intervals(each)}):
            if merged and start < merged[-1][1]:
                merged[-1] = merged[-1][0], max(end, merged[-1][1])
            else:
                merged.append((start, end))
        return merged

    def _intervals(self, element: Element) -> list[tuple[float, float]]:
        spelt = _spelt(element)
        found = [
            (self.moments.get(start, -inf), self.moments.get(end, inf)) for start, end in spelt
        ]
        if any(end < start for start, end in found):
            raise NetworkError(f"One <{element.tag}> ends before it begins: {spelt[0]}. Mend it.")
        return found
