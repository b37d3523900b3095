"""Harris's graphical construction: 64 continuous-time runs that share their proposals.

Each run is one bit of a word. Every possible act, such as an infection along one edge, is proposed
at a constant rate, whatever the nodes' states. One proposal can therefore serve all runs at once:
it is carried out in those where the states allow it. Runs with a lower rate accept less.

Runs that shared all proposals would soon be one and the same. So more are proposed, and each run
tosses its own coins whether to take one. Every run is then the exact Markov chain. The runs of one
word are correlated, though, and only different words are independent.

A run that is found extinct goes on from a state that some run with the same rates had not long
before, and never in the first three quarters of the time. If none of those states has a case in the
component that feeds the rest, it goes on from the *anchor* of one of these runs, which is the
last state in which that run had one.

References
----------
After T. E. Harris, Ann. Probab. 6, 355 (1978), and M. M. de Oliveira and R. Dickman, Phys. Rev. E
71, 016129 (2005).
"""

from typing import NamedTuple

import numpy as np

from ..discrete.census import LANES, take_census
from ..randomness import fill
from ..vectors import (
    WIDTH,
    count_at_most,
    inlined,
    kernel,
    load,
    scale_down,
    spread,
    store,
    where_bit,
)

BATCH = 256
#: At least one in so many samples is remembered. Were a state kept for a fixed share of the time,
#: its noise would never average out.
_SPARSEST = 8
#: The fields of a kind of act, which has the COUNT pairs from FIRST on. The node must be in the
#: state SOURCE, and the other in the set SHOWN.
FIRST, COUNT, SOURCE, SHOWN = range(4)
#: From ACCEPTING on stand the runs of the bindings of each rank or above, and from LEVELS on the
#: bindings' chances to accept, times 2^64 and ascending. From CHANGED on there is a word for each
#: set, which is all ones if the node enters or leaves it.
ACCEPTING, LEVELS, CHANGED = WIDTH - 1, 2 * WIDTH, 3 * WIDTH
#: The rows of `Scratch.words`.
_SLOT, _LEVEL, _COINS = range(3)


class Acts(NamedTuple):
    """All that can happen. The first sets of states are the single states, in their order.

    To spare multiplications, a node or a kind is known by the place where its row begins.
    """

    slots: np.ndarray  # kinds, of which each entry is proposed equally often
    pairs: np.ndarray  # a node, plus 2^32 times the other who acts on it
    kinds: np.ndarray
    sets: np.ndarray  # [state, set]: all ones if the set holds the state
    tosses: int  # a run takes a proposal unless so many coins all show tails


class Runs(NamedTuple):
    planes: np.ndarray  # [state, node]
    past: np.ndarray  # [memory, state, node]: a ring of earlier planes, and then the anchors
    past_counts: np.ndarray  # [memory, run, state]
    ages: np.ndarray  # how many samples have been taken, and how many remembered
    required: np.ndarray  # sets of states, as bit masks, in each of which a run must keep a node
    alike: int  # so many runs in a row have the same rates
    component: np.ndarray  # the nodes that feed the rest; none if all nodes can infect each other
    anchored: np.ndarray  # for runs that are alike: the age of their latest anchor


class Scratch(NamedTuple):
    members: np.ndarray  # [node, set]: the runs in which the node is in that set of states
    flat: np.ndarray  # the same, row after row
    words: np.ndarray
    picked: np.ndarray  # [kind or pair, proposal]
    sums: np.ndarray


@kernel
def take_samples(
    acts: Acts,
    runs: Runs,
    scratch: Scratch,
    streams: np.ndarray,
    due: np.ndarray,
    counts: np.ndarray,
    budget: int,
) -> int:
    """Fill `counts[sample, run, state]`, each after the proposals that are `due` for it.

    Stop when the budget of proposals is used up, and return the number of samples taken.
    """
    planes, members = runs.planes, scratch.members
    for sample in range(len(due)):
        _sort_into_sets(planes, acts.sets, members)
        while due[sample] > 0 and budget > 0:
            length = min(due[sample], BATCH)
            _propose(acts, scratch, streams, length)
            due[sample], budget = due[sample] - length, budget - length
        for state in range(len(planes)):
            for node in range(len(members)):
                planes[state, node] = members[node, state]
        if due[sample] > 0:
            return sample
        take_census(planes, len(members), scratch.sums, counts, sample)
        fill(scratch.words, 0, 2 * LANES, streams)
        _resample(runs, counts[sample], scratch.words[0])
        _remember(runs, counts[sample])
        budget -= len(members)
    return len(due)


@inlined
def _sort_into_sets(planes: np.ndarray, sets: np.ndarray, members: np.ndarray) -> None:
    for first in range(0, sets.shape[1], WIDTH):
        for node in range(len(members)):
            found = spread(0)
            for state in range(len(planes)):
                found = found | load(sets, state, first) & planes[state, node]
            store(members, node, first, found)


@inlined
def _propose(acts: Acts, scratch: Scratch, streams: np.ndarray, length: int) -> None:
    """In two short loops, so that the processor can look far ahead in each."""
    words, members, kinds = scratch.words, scratch.flat, acts.kinds
    fill(words, _COINS, length, streams)
    for _ in range(1, acts.tosses):
        fill(words, _SLOT, length, streams)
        for turn in range(0, length, WIDTH):
            store(words, _COINS, turn, load(words, _COINS, turn) | load(words, _SLOT, turn))
    fill(words, _SLOT, length, streams)
    fill(words, _LEVEL, length, streams)
    slots, levels, coins = words[_SLOT], words[_LEVEL], words[_COINS]
    picked, pairs = scratch.picked[0], scratch.picked[1]
    for turn in range(length):
        kind = picked[turn] = acts.slots[_at(scale_down(slots[turn], len(acts.slots)), 0)]
        # What picking the slot leaves of its random word is uniform again.
        left = np.uint64(slots[turn]) * np.uint64(len(acts.slots))
        place = scale_down(left, kinds[_at(kind, COUNT)])
        pairs[turn] = acts.pairs[_at(kinds[_at(kind, FIRST)], place)]
    for turn in range(length):
        kind, node, other = picked[turn], pairs[turn] & 2**32 - 1, pairs[turn] >> 32
        rank = count_at_most(load(kinds, 0, _at(kind, LEVELS)), levels[turn])
        moving = coins[turn] & kinds[_at(kind + ACCEPTING, rank)]
        moving &= members[_at(node, kinds[_at(kind, SOURCE)])]
        moving &= members[_at(other, kinds[_at(kind, SHOWN)])]
        _move(members, node, kinds, _at(kind, CHANGED), moving)
        first = WIDTH
        while first != acts.sets.shape[1]:
            _move(members, _at(node, first), kinds, _at(kind + CHANGED, first), moving)
            first += WIDTH


@inlined
def _move(members: np.ndarray, node: int, kinds: np.ndarray, changed: int, moving: int) -> None:
    store(members, 0, node, load(members, 0, node) ^ load(kinds, 0, changed) & moving)


@inlined
def _at(start: int, offset: int) -> int:
    """An index that the compiler knows not to be negative."""
    return np.uint64(start) + np.uint64(offset)  # type: ignore[return-value]


@inlined
def _resample(runs: Runs, counts: np.ndarray, words: np.ndarray) -> None:
    planes, remembered, ring = runs.planes, runs.ages[1], len(runs.past) - 1
    usable = min(ring, 1 + remembered // 4)
    for run in range(LANES):
        if _alive(counts[run], runs.required):
            continue
        then = (remembered - 1 - scale_down(words[run], usable)) % ring
        if len(runs.component) and runs.anchored[run // runs.alike] < remembered - usable:
            then = ring
        donor = run - run % runs.alike + scale_down(words[LANES + run], runs.alike)
        for state in range(len(planes)):
            counts[run, state] = runs.past_counts[then, donor, state]
            for node in range(0, planes.shape[1], WIDTH):
                old, new = load(planes, state, node), load(runs.past[then], state, node)
                store(planes, state, node, old ^ (old ^ where_bit(new, donor)) & 1 << run)


@inlined
def _alive(counts: np.ndarray, required: np.ndarray) -> bool:
    alive = True
    for states in required:
        found = 0
        for state in range(len(counts)):
            found += counts[state] * (states >> state & 1)
        alive &= found > 0
    return alive


@inlined
def _remember(runs: Runs, counts: np.ndarray) -> None:
    """Keep ever fewer samples, so that the ring spans a quarter of the time, up to a limit."""
    runs.ages[0], ring = runs.ages[0] + 1, len(runs.past) - 1
    if runs.ages[0] % min(1 + runs.ages[0] // (4 * ring), _SPARSEST):
        return
    place, runs.ages[1] = runs.ages[1] % ring, runs.ages[1] + 1
    for state in range(len(runs.planes)):
        for run in range(LANES):
            runs.past_counts[place, run, state] = counts[run, state]
        for node in range(0, runs.planes.shape[1], WIDTH):
            store(runs.past[place], state, node, load(runs.planes, state, node))
    if len(runs.component):
        _anchor(runs, counts)


@inlined
def _anchor(runs: Runs, counts: np.ndarray) -> None:
    planes, anchors, infected = runs.planes, runs.past[-1], 0
    for state in range(len(planes)):
        if runs.required[0] >> state & 1:
            for node in runs.component:
                infected |= planes[state, node]
    for run in range(LANES):
        if infected >> run & 1:
            runs.anchored[run // runs.alike] = runs.ages[1] - 1
            for state in range(len(planes)):
                runs.past_counts[-1, run, state] = counts[run, state]
    for state in range(len(planes)):
        for node in range(planes.shape[1]):
            anchors[state, node] ^= (anchors[state, node] ^ planes[state, node]) & infected
