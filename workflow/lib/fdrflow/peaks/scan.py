"""One chromosome's peaks, real and null, for all searches in one pass over its genotypes."""

from dataclasses import replace

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.peaks.found import Found, Hits, Peaks
from fdrflow.peaks.inputs import GENOME_WIDE_Z, JOINT, Genome, Markers, columns_of, largest, within
from fdrflow.peaks.ld import LD, Linkage
from fdrflow.peaks.links import Candidates, Linker, Reach
from fdrflow.peaks.null_genomes import null_genomes
from fdrflow.peaks.screen import Screen
from fdrflow.peaks.search import Stepwise
from fdrflow.peaks.survey import Survey
from fdrflow.peaks.usual_ld import NEAR
from fdrflow.prep.loci import chromosome_and_position

_GENOME_WIDE = Screen(single=GENOME_WIDE_Z, forms=[])
_MOST_BESIDE_HITS = 500  # in each stretch


def scan(genome: Genome, markers: Markers, survey: Survey) -> list[Found]:
    """What each of the survey's searches finds."""
    linkage, found = genome.linkage(markers.where), []
    for search, null in zip(survey.searches, _null_peaks(genome, markers, linkage, survey), strict=True):
        reach = survey.reach(genome, markers, linkage, search.condition)
        strength = search.screen_at(markers.where).strength
        stepwise, hits, beside_hits = _at_genome_wide(replace(reach, plain=True))
        z = markers.z[:, columns_of(search.condition)]
        alone, near = strength(z), beside_hits.row
        passes = alone >= 1
        # Beside hits, it takes only so many markers to find their leads. Any other must pass given those
        # leads, as a signal does that they had hidden.
        passes[near] &= _rank_in_groups(markers.coordinate[near] // NEAR, alone[near]) < _MOST_BESIDE_HITS
        passes[near] |= strength(beside_hits.z) >= 1
        rows = _with_ld(reach, np.flatnonzero(passes))
        real = replace(reach, untagged=survey.untagged, established=stepwise)
        found.append(
            Found(
                real=Stepwise(Linker(Candidates(row=rows, z=z[rows]), real), strength).peaks(),
                null=null,
                hits=hits,
                stepwise=markers.number[stepwise],
            )
        )
    return found


def standing_alone(reach: Reach, without_ld: Indices, leads: Indices) -> Indices:
    """Of these rows of markers, those that share no region with a lead, or with a stronger one of them."""
    raw = reach.markers.raw[:, columns_of(reach.condition)]

    def apart(rows: Indices, lead: int) -> Indices:
        return rows[~reach.in_one_region(rows, np.array([lead]))]

    left, alone = without_ld[np.argsort(-largest(raw[without_ld]), kind="stable")], []
    for lead in leads if len(left) else ():
        left = apart(left, lead)
    while len(left):
        alone.append(left[0])
        left = apart(left, left[0])
    return np.array(alone, int)


def _at_genome_wide(reach: Reach) -> tuple[Indices, Hits, Candidates]:
    """Stepwise conditioning at 5e-8: its leads, the hits, and the hits' neighbours given the leads."""
    markers = reach.markers
    raw = markers.raw[:, columns_of(reach.condition)]
    hits = np.flatnonzero(largest(raw) >= GENOME_WIDE_Z)
    near = within(markers.coordinate[hits], markers.coordinate, reach.near) & (markers.ld_row >= 0)
    near[hits] = reach.ld.known(markers.ld_row[hits])  # no other marker could lead without LD
    rows = np.flatnonzero(near)
    linker = Linker(Candidates(row=rows, z=raw[rows]), reach)
    search = Stepwise(linker, _GENOME_WIDE.strength, raw=True)
    leads, links = rows[search.leading], linker.links
    flipped = np.isin(hits, rows[links.other[links.flipped & search.leading[links.lead]]])
    return (
        np.append(leads, standing_alone(reach, np.setdiff1d(hits, rows), leads)),
        Hits(number=markers.number[hits], flipped=flipped),
        Candidates(row=rows, z=search.z),
    )


def _rank_in_groups(group: Indices, value: Vector) -> Indices:
    """0 for the highest value of each group. The groups ascend."""
    return np.argsort(np.lexsort((-value, group))) - np.searchsorted(group, group)


def _with_ld(reach: Reach, rows: Indices) -> Indices:
    return rows[reach.ld.known(reach.markers.ld_row[rows])]


def _null_peaks(genome: Genome, markers: Markers, linkage: Linkage, survey: Survey) -> list[Peaks]:
    """For each search. Conditions with the same screen and the same missing cells share theirs."""
    missing = np.isnan(markers.z)
    keys = [
        (search.condition == JOINT, search.rate, missing[:, columns_of(search.condition)].tobytes())
        for search in survey.searches
    ]
    distinct = {key: survey.searches[keys.index(key)] for key in keys}
    candidates = _null_candidates(
        genome, markers, linkage.null, replace(survey, searches=[*distinct.values()])
    )
    peaks = {}
    for (key, search), own in zip(distinct.items(), candidates, strict=True):
        reach = survey.reach(genome, markers, linkage, search.condition).in_null_genomes()
        peaks[key] = Stepwise(Linker(own, reach), search.screen_at(markers.where).strength).peaks()
    return [peaks[key] for key in keys]


def _null_candidates(genome: Genome, markers: Markers, ld: LD, survey: Survey) -> list[Candidates]:
    """For each search. Null markers keep the real ones' missing cells."""
    rng = np.random.default_rng([survey.seed, *chromosome_and_position(markers.coordinate[:1])[0]])
    rows = np.flatnonzero(markers.ld_row >= 0)
    missing, most = np.isnan(markers.z[rows]), max(search.genomes for search in survey.searches)
    screens = [search.screen_at(markers.where) for search in survey.searches]
    passed: list[list[tuple[Indices, Indices, Matrix]]] = [
        [(rows[:0], rows[:0], markers.z[:0, columns_of(search.condition)])] for search in survey.searches
    ]
    for start, block in null_genomes(rng, ld, markers.ld_row[rows], genome.correlation, most):
        gaps = missing[start : start + len(block)]
        block[gaps] = 0
        for search, screen, own in zip(survey.searches, screens, passed, strict=True):
            columns = columns_of(search.condition)
            at, number = screen.passing(block, gaps, columns, search.genomes)
            own.append(
                (rows[start + at], number, np.where(gaps[at, columns], np.nan, block[at, columns, number]))
            )

    def in_order(row: Indices, number: Indices, z: Matrix) -> Candidates:
        order = np.argsort(number, kind="stable")
        return Candidates(row=row[order], genome=number[order], z=z[order])

    return [in_order(*map(np.concatenate, zip(*own, strict=True))) for own in passed]
