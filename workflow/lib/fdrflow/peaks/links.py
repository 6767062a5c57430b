"""Which markers a lead bears on: those near it, and those further off that its own LD reaches."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.peaks.found import Columns
from fdrflow.peaks.inputs import Genome, Markers, columns_of, largest, pairs_within
from fdrflow.peaks.ld import LD
from fdrflow.peaks.usual_ld import FAR, NEAR, distant_r2_at, untagged_at
from fdrflow.prep.loci import chromosome_and_position, coordinates_of
from fdrflow.prep.whitening import whitening_matrix

SAME_SIGNAL_R2 = 0.1  # a marker with less does not stand for the lead
STANDS_OUT = 5  # standard errors, by which a distant correlation shows that it is no accident of the sample
_MATERIAL = 0.1  # a distant marker is linked if the lead adds this much to its expected chi-square
# Where LD is not known, a lead takes all within 1 Mb. Weaker LD counts beside a larger z, and lies further.
_REGION, _REGION_Z = 1_000_000, 10
# To say that an allele is flipped, the other sign of r must fit better by this much, in LD of at least this.
_FLIPPED_CHI_SQUARE, _FLIPPED_R2 = 60, 0.05


@dataclass(frozen=True, kw_only=True)
class Candidates:
    """Rows of one chromosome's markers in one or several genomes, in order of genome and then of row."""

    row: Indices
    z: Matrix
    genome: Indices | int = 0


@dataclass(frozen=True, kw_only=True)
class Links(Columns):
    """Pairs of candidates, in order of `other` and then of `lead`."""

    lead: Indices
    other: Indices
    r: Vector  # the correlation of their z-scores
    error: Vector  # the variance of its error
    flipped: Mask  # its sign was reversed, since only that fits

    @cached_property
    def keys(self) -> Indices:
        return self.other << 32 | self.lead


@dataclass(frozen=True, kw_only=True)
class Reach:
    """The rules by which leads are linked, on one chromosome and in one condition or all."""

    genome: Genome
    markers: Markers
    condition: int
    ld: LD
    rough: LD  # of fewer people, which is quicker
    error: float  # the variance by which the LD's r near 0 misses that of the z-scores
    least_error: float  # of a linked pair. Relatives in a panel make it larger than sampling does
    external: bool
    by_distance: bool  # the LD cannot be trusted
    window: int | None  # the user's own reach, for every lead
    far: int  # otherwise, how far to look
    distant_r2: Vector  # see `usual_ld`
    null: bool = False  # null genomes have exactly this LD, and need only the links that are material
    # As in the usual stepwise analysis: a distant r must stand out, and errors are normal theory's.
    plain: bool = False
    # A lead may only tag its causal variant: see `usual_ld.untagged`. That is not held against the rows which
    # stepwise conditioning at 5e-8 has established, since no data could tell them from real signals.
    untagged: Vector | None = None
    established: Indices | tuple[()] = ()

    def in_null_genomes(self) -> "Reach":
        return replace(self, ld=self.rough, error=0, least_error=0, external=False, null=True)

    @property
    def near(self) -> int:
        return min(NEAR, self.window or NEAR)

    @cached_property
    def whitening(self) -> Matrix:
        columns = columns_of(self.condition)
        return whitening_matrix(self.genome.correlation[columns, columns])

    @cached_property
    def sizes(self) -> Vector | None:
        """Each marker's mean sample size in these conditions; the usual one where none is given."""
        n = None if self.markers.n is None else self.markers.n[:, columns_of(self.condition)]
        if n is None or self.null or not (given := n > 0).any():
            return None
        usual = np.where(given, n, 0).sum(axis=0) / np.maximum(given.sum(axis=0), 1)
        return np.where(given, n, usual).mean(axis=1)

    def region(self, z: Matrix) -> Indices:
        """How far leads with these z-scores reach where LD cannot tell."""
        if self.window:
            return np.full(len(z), self.window)
        return np.clip(_REGION * largest(z) / _REGION_Z, _REGION, FAR).astype(int)

    def in_one_region(self, first: Indices, second: Indices) -> Mask:
        """Whether either marker of each pair of rows has the other in its region."""
        raw, coordinate = self.markers.raw[:, columns_of(self.condition)], self.markers.coordinate
        region = np.maximum(self.region(raw[first]), self.region(raw[second]))
        return np.abs(coordinate[first] - coordinate[second]) <= region


class Linker:
    """The links among some candidates. Those of a lead are worked out when it is first named."""

    def __init__(self, candidates: Candidates, reach: Reach) -> None:
        self.candidates, self.reach = candidates, reach
        self._coordinate = reach.markers.coordinate[candidates.row]
        self._ld_row = reach.markers.ld_row[candidates.row]
        # Genomes lie as far apart on this line as chromosomes do in a coordinate.
        position = chromosome_and_position(self._coordinate)[1]
        self.place = coordinates_of(np.broadcast_to(candidates.genome, len(position)), position)
        self._white = np.nan_to_num(candidates.z) @ reach.whitening
        self._chi_square = np.sum(self._white**2, axis=1)
        self._done = np.zeros(len(position), bool)
        self.links = self._links_of(np.empty(0, int))

    def link(self, leads: Indices) -> Links:
        """All links so far, with those of these leads."""
        if len(new := leads[~self._done[leads]]):
            self._done[new] = True
            links = Links.joined([self.links, self._links_of(new)])
            self.links = links.take(np.argsort(links.keys, kind="stable"))
        return self.links

    def _links_of(self, leads: Indices) -> Links:
        reach = self.reach
        span = reach.region(self.candidates.z[leads]) if reach.by_distance else reach.window or reach.far
        at, other = pairs_within(self.place[leads], self.place, span)
        # In order of the other marker, so that each one's genotypes are read once.
        order = np.argsort(self._ld_row[other], kind="stable")
        order = order[leads[at[order]] != other[order]]
        lead, other = leads[at[order]], other[order]
        if reach.by_distance:
            ones = np.ones(len(lead))
            return Links(lead=lead, other=other, r=ones, error=0 * ones, flipped=ones == 0)

        r = reach.ld.correlations(self._ld_row[lead], self._ld_row[other])
        distance = np.abs(self.place[lead] - self.place[other])
        near = (distance <= (reach.window or NEAR)) & (not reach.null)
        chi_square = self._chi_square[lead]
        believed = np.where(near | (r**2 > STANDS_OUT**2 * reach.error), 1.0, 0)
        flipped = np.zeros(len(r), bool)
        if reach.external:
            along = r * np.einsum("ij,ij->i", self._white[lead], self._white[other])
            flipped = near & _fits_reversed(r, along, chi_square)
            believed[~near & (along < 0)] = 0  # so that a panel's accident cannot make a signal
        # Beside a strong lead, a correlation that is too weak to stand out can still matter. It is then
        # believed as far as the region's LD makes it likely.
        doubtful = np.flatnonzero(
            (believed == 0) & (chi_square * reach.error >= _MATERIAL) & (not reach.plain)
        )
        for strong in np.unique(lead[doubtful]).tolist():
            own = doubtful[lead[doubtful] == strong]
            offsets = self.place[other[own]] - self.place[strong]
            prior = distant_r2_at(
                reach.genome,
                reach.ld,
                reach.distant_r2,
                self._coordinate[strong],
                offsets,
                external=reach.external,
            )
            believed[own] = prior / (prior + reach.error)

        error = believed * max(reach.error, reach.least_error)
        kept = np.flatnonzero(near | (chi_square * ((believed * r) ** 2 + error) >= _MATERIAL))
        if reach.plain:
            error *= (1 - r**2) ** 2
        elif reach.error:
            error[kept] *= reach.ld.relative_errors(self._ld_row[lead[kept]], self._ld_row[other[kept]])
        r = believed * np.where(flipped, -r, r)
        if reach.untagged is not None:
            error += (
                untagged_at(reach.untagged, distance)
                * (1 - r**2)
                * ~np.isin(self.candidates.row[other], reach.established)
            )
        links = Links(lead=lead, other=other, r=r, error=error, flipped=flipped).take(kept)
        if reach.sizes is None:
            return links
        sizes = reach.sizes[self.candidates.row]
        return _with_unequal_samples(links, sizes[links.other] / sizes[links.lead])


def _fits_reversed(r: Vector, along: Vector, chi_square: Vector) -> Mask:
    """Whether a neighbour's z-scores are much what the lead gives, but with the sign reversed."""
    explained = -2 * along > r**2 * chi_square
    return explained & (r**2 > _FLIPPED_R2) & (-4 * along > _FLIPPED_CHI_SQUARE * (1 - r**2))


def _with_unequal_samples(links: Links, ratio: Vector) -> Links:
    """`ratio` is the other's sample size over the lead's. The smaller sample is taken to lie in the larger.

    A larger neighbour then shows more of the lead's effect than their correlation removes.
    """
    overlap = np.sqrt(np.minimum(ratio, 1 / ratio))
    return replace(
        links, r=links.r * overlap, error=links.error + (links.r * (np.sqrt(ratio) - overlap)) ** 2
    )
