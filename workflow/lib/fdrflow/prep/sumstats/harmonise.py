"""Match one file's rows to known markers, be they those of other traits or of a reference panel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Vector
from fdrflow.compute.threads import map_blocks
from fdrflow.markers.ids import mixed, repeated, sorting_order
from fdrflow.prep.sumstats.alleles import Witnesses, frequency_check, orient_palindromes, relate
from fdrflow.prep.sumstats.faults import Fault
from fdrflow.prep.sumstats.sites import UNKNOWN, Sites

NEW, CONTESTED = -1, -2
ROWS_PER_BLOCK = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Match:
    """For each row."""

    marker: Indices  # its index among the known markers, NEW, or CONTESTED if it fits several equally well
    swapped: Mask  # its sign and frequency must change
    flipped: Mask  # it names the other strand
    ambiguous: Mask  # a palindromic SNP that cannot be oriented
    other_build: bool  # the IDs show that the positions cannot be compared


def harmonise(rows: Sites, known: Sites, *, palindromes: str = "infer") -> Match:
    """Match by position and alleles, else by ID and alleles. No marker gets two rows."""
    marker = np.full(len(rows), NEW, np.int32)
    _claim(marker, rows, rows.loci(), known, known.loci())
    by_position = marker >= 0
    _claim(marker, rows, rows.name, known, known.name)

    # Between builds some positions and alleles agree by chance, and would pair different variants.
    by_id = np.flatnonzero((marker >= 0) & ~by_position)
    here, there = rows.pos[by_id], known.pos[marker[by_id]]
    moved = np.count_nonzero((here != there) & (here != UNKNOWN) & (there != UNKNOWN))
    if other_build := bool(moved > by_position.sum()):
        marker[:] = NEW
        _claim(marker, rows, rows.name, known, known.name)

    swapped, flipped, palindromic, witness, clear, contradicted = np.zeros((6, len(rows)), bool)

    def orient(block: Indices) -> None:
        here, there = rows[block], known[marker[block]]
        relation = relate(here, there)
        swapped[block], flipped[block] = relation.swapped, relation.flipped
        palindromic[block], witness[block] = relation.palindromic, relation.witness
        clear[block], contradicted[block] = frequency_check(relation.swapped, here.eaf, there.eaf)

    _for_blocks(orient, marker >= 0)

    certain = witness & ~palindromic
    counts = (int(mask.sum()) for mask in (witness, flipped, clear & certain, contradicted & certain))
    ambiguous = np.zeros(len(rows), bool)
    swapped[palindromic], ambiguous[palindromic] = orient_palindromes(
        swapped[palindromic],
        rows.eaf[palindromic],
        known.eaf[marker[palindromic]],
        rule=palindromes,
        others=Witnesses(*counts),
    )
    return Match(
        marker=marker, swapped=swapped, flipped=flipped, ambiguous=ambiguous, other_build=other_build
    )


def other_alleles(rows: Sites, known: Sites, match: Match) -> Indices:
    """The rows that miss a marker only by their alleles, where neither side has several at that site.

    The two share their ID or their position, and differ in neither.
    """
    new, free = np.flatnonzero(match.marker == NEW), np.ones(len(known), bool)
    if not len(new) or not len(known):
        return new[:0]
    free[match.marker[match.marker >= 0]] = False
    left = np.flatnonzero(free)
    # Hardly any of these share a key, which a plain sort shows at little cost.
    near = np.zeros(len(new) + len(left), bool)
    for ours, theirs in ((rows.name, known.name), (rows.pos, known.pos)):
        both = np.append(ours[new], theirs[left])
        near |= repeated(both) & (both != UNKNOWN)
    new, left = new[near[: len(new)]], left[near[len(new) :]]
    here, there = rows[new], known[left]
    keys = [(here.name, there.name)] + ([] if match.other_build else [(here.loci(), there.loci())])
    found = []
    for ours, theirs in keys:
        _, row, marker = np.intersect1d(ours, theirs, return_indices=True)
        agree = ours[row] != UNKNOWN
        for one, other in ((one[row], other[marker]) for one, other in keys):
            agree &= (one == other) | (one == UNKNOWN) | (other == UNKNOWN)
        agree &= (here.effect[row] != UNKNOWN) & (there.effect[marker] != UNKNOWN)
        found.append([new[row[agree]], left[marker[agree]]])
    row, marker = np.concatenate(found, axis=1)
    return np.unique(row[_alone(rows, row) & _alone(known, marker)]) if len(row) else row


def _alone(sites: Sites, chosen: Indices) -> Mask:
    """Whether no other site has the same position or, where that is unknown, the same ID."""
    return ~repeated(np.where(sites.pos == UNKNOWN, sites.name, sites.loci()))[chosen]


def duplicates(rows: Sites, z: Vector, fault: Indices) -> tuple[Indices, Indices, Mask]:
    """The spare rows; the row that each repeats; and whether it gives another result.

    A marker keeps its first usable row. An indel's alleles in the other order may be another variant.
    """
    site = np.where(rows.pos == UNKNOWN, rows.name, rows.loci())
    shared = np.flatnonzero(repeated(site) & (site != UNKNOWN))
    some = rows[shared]
    turned = some.is_snp() & (some.other != UNKNOWN) & (some.effect > some.other)
    first, second = np.where(turned, some.other, some.effect), np.where(turned, some.effect, some.other)
    identity = mixed(mixed(mixed(mixed(site[shared]) ^ some.name) ^ first) ^ second)
    order = np.lexsort((fault[shared] != Fault.NONE, identity))
    shared, score = shared[order], np.where(turned, -z[shared], z[shared])[order]

    leads = _starts(identity[order])
    leader = np.flatnonzero(leads)[np.cumsum(leads) - 1]
    differs = (fault[shared] == Fault.NONE) & ~np.isclose(score, score[leader], rtol=1e-3, atol=1e-3)
    return shared[~leads], shared[leader[~leads]], differs[~leads]


def _claim(marker: Indices, rows: Sites, row_keys: Indices, known: Sites, known_keys: Indices) -> None:
    """Give each row that has no marker yet the free one that shares its key and fits it best."""
    seeking = (marker < 0) & (row_keys != UNKNOWN)
    free = known_keys != UNKNOWN
    free[marker[marker >= 0]] = False
    if not seeking.any() or not free.any():
        return
    order = np.flatnonzero(free).astype(np.int32)
    order = order[sorting_order(known_keys[order])]
    known_keys = known_keys[order]

    cost = np.zeros(len(rows), np.int8)

    def seek(block: Indices) -> None:
        # Keys in order are found without waiting on memory.
        block = block[sorting_order(row_keys[block])]
        row, index = _equal_keys(row_keys[block], known_keys)
        row, candidate = block[row], order[index]
        fits, costs = _costs(rows[row], known[candidate])
        row, candidate, costs = row[fits], candidate[fits], costs[fits]
        best, tied = _cheapest(row, costs)
        marker[row[best]], cost[row[best]] = candidate[best], costs[best]
        marker[row[tied]] = CONTESTED

    _for_blocks(seek, seeking)
    claims = np.flatnonzero(seeking & (marker >= 0))
    claims = claims[(np.bincount(marker[claims]) > 1)[marker[claims]]]
    claims = claims[np.argsort(marker[claims])]
    best, tied = _cheapest(marker[claims], cost[claims])
    marker[claims[~best]] = NEW
    marker[claims[tied]] = CONTESTED


def _equal_keys(keys: Indices, ordered: Indices) -> tuple[Indices, Indices]:
    """Every pair of indices with the same key."""
    first = np.searchsorted(ordered, keys)
    counts = np.searchsorted(ordered, keys, side="right") - first
    left = np.repeat(np.arange(len(keys)), counts)
    return left, np.arange(len(left)) + (first - np.cumsum(counts) + counts)[left]


def _costs(rows: Sites, markers: Sites) -> tuple[Mask, Indices]:
    """Among alleles that fit, the same strand counts most, then the same ID, then an indel's order."""
    relation = relate(rows, markers)
    renamed = rows.name != markers.name
    # One allele that fits only as its complement may as well be a third allele of the site.
    partial = (rows.other == UNKNOWN) | (markers.other == UNKNOWN)
    fits = relation.fits & ~(relation.flipped & partial & renamed)
    return fits, (4 * relation.flipped + 2 * renamed + (relation.swapped & ~rows.is_snp())).astype(np.int8)


def _cheapest(groups: Indices, costs: Indices) -> tuple[Mask, Mask]:
    """In each run of equal `groups`, the entries of least cost; and those of them that are not alone."""
    starts = _starts(groups)
    if starts.all():
        return starts, ~starts
    run = np.cumsum(starts) - 1
    best = costs == np.minimum.reduceat(costs, np.flatnonzero(starts))[run]
    return best, best & (np.bincount(run[best]) > 1)[run]


def _starts(values: Indices) -> Mask:
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


def _for_blocks(work: Callable[[Indices], None], chosen: Mask) -> None:
    """Do the work on the chosen rows, some at a time."""
    starts = range(0, len(chosen), ROWS_PER_BLOCK)
    list(
        map_blocks(lambda start: work(start + np.flatnonzero(chosen[start : start + ROWS_PER_BLOCK])), starts)
    )
