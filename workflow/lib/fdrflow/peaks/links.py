"""Which markers a lead bears on: those near it, and those further off that its own LD reaches."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.peaks.found import Columns
from fdrflow.peaks.inputs import Genome, Markers, columns_of, largest, pairs_within
from fdrflow.peaks.ld import LD, Linkage
from fdrflow.prep.loci import chromosome_and_position, coordinates_of
from fdrflow.prep.whitening import whitening_matrix

NEAR, FAR = 500_000, 20_000_000
SAME_SIGNAL_R2 = 0.1  # a marker with less does not stand for the lead
STANDS_OUT = 5  # standard errors, by which a distant correlation shows that it is no accident of the sample
_MATERIAL = 0.1  # a distant marker is linked if the lead adds this much to its expected chi-square
# Where LD is not known, a lead takes all within 1 Mb. Weaker LD counts beside a larger z, and lies further.
_REGION, _REGION_Z = 1_000_000, 10
# To say that an allele is flipped, the other sign of r must fit better by this much, in LD of at least this.
_FLIPPED_CHI_SQUARE, _FLIPPED_R2 = 60, 0.05
# A region's LD at a distance is that of some anchors beside the lead with probes on either side.
_RINGS = np.array([NEAR, 1_000_000, 2_000_000, 4_000_000, 8_000_000])
_ANCHORS, _PROBES = np.linspace(-NEAR / 2, NEAR / 2, 16), np.geomspace(NEAR, FAR, 160)
_BACKGROUND_FROM, _FEWEST_PROBES = 4_000_000, 8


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
    error: float  # the variance by which the LD's r near 0 misses that of the z-scores
    external: bool
    by_distance: bool  # the LD cannot be trusted
    window: int | None  # the user's own reach, for every lead
    null: bool = False  # null genomes have exactly this LD, and need only the links that are material

    @classmethod
    def of(
        cls,
        genome: Genome,
        markers: Markers,
        linkage: Linkage,
        condition: int,
        *,
        by_distance: bool,
        window: int | None,
    ) -> "Reach":
        missing = np.broadcast_to(genome.ld_error, len(genome.correlation))[columns_of(condition)]
        return cls(
            genome=genome,
            markers=markers,
            condition=condition,
            ld=linkage.real,
            error=linkage.real.error + missing.max(),
            external=linkage.external,
            by_distance=by_distance,
            window=window,
        )

    def in_null_genomes(self, ld: LD) -> "Reach":
        return replace(self, ld=ld, error=0, external=False, null=True)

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

    def usual_r2(self, coordinate: int) -> Vector:
        """In each of the rings around this place, the mean r2 that is surely no error of the LD."""
        genome, chromosome = self.genome, chromosome_and_position(np.array([coordinate]))[0]

        def nearest(offsets: Vector) -> tuple[Indices, Matrix]:
            at = np.searchsorted(genome.linked_coordinates, coordinate + offsets.astype(int))
            rows = genome.linked[np.unique(np.minimum(at, len(genome.linked) - 1))]
            rows = rows[chromosome_and_position(genome.coordinates[rows])[0] == chromosome]
            vectors = self.ld.vectors(genome.ld_rows[rows])
            return genome.coordinates[rows][vectors.any(axis=1)], vectors[vectors.any(axis=1)]

        (anchor, anchors), (probe, probes) = nearest(_ANCHORS), nearest(np.append(-_PROBES, _PROBES))
        r2, distance = (probes @ anchors.T).astype(float) ** 2, np.abs(probe[:, None] - anchor)
        # A panel has chance correlations of its own, and more of them if its people are of several origins.
        chance, distant = self.ld.error, r2[distance >= _BACKGROUND_FROM]
        if self.external and len(distant):
            chance = max(chance, distant.mean())
        usual = np.zeros(len(_RINGS))
        for ring in range(len(_RINGS)):
            inside = _ring_of(distance) == ring
            seen = inside.any(axis=1)
            if seen.sum() >= _FEWEST_PROBES:
                means = np.sum(r2 * inside, axis=1)[seen] / inside.sum(axis=1)[seen]
                usual[ring] = means.mean() - chance - 2 * means.std() / np.sqrt(len(means))
        return np.minimum.accumulate(np.maximum(usual, 0))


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
        span = reach.region(self.candidates.z[leads]) if reach.by_distance else reach.window or FAR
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
        chi_square = np.sum(self._white**2, axis=1)[lead]
        believed = np.where(near | (r**2 > STANDS_OUT**2 * reach.error), 1.0, 0)
        flipped = np.zeros(len(r), bool)
        if reach.external:
            along = r * np.einsum("ij,ij->i", self._white[lead], self._white[other])
            flipped = near & _fits_reversed(r, along, chi_square)
            believed[~near & (along < 0)] = 0  # so that a panel's accident cannot make a signal
        # Beside a strong lead, a correlation that is too weak to stand out can still matter. It is then
        # believed as far as the region's LD makes it likely.
        doubtful = np.flatnonzero((believed == 0) & (chi_square * reach.error >= _MATERIAL))
        strong, of_link = np.unique(lead[doubtful], return_inverse=True)
        usual = np.reshape([*map(reach.usual_r2, self._coordinate[strong])], (-1, len(_RINGS)))
        prior = usual[of_link, _ring_of(distance[doubtful])]
        believed[doubtful] = prior / (prior + reach.error)

        error = believed * reach.error * np.maximum(1 - r**2, 0) ** 2
        r = believed * np.where(flipped, -r, r)
        kept = near | (chi_square * (r**2 + error) >= _MATERIAL)
        links = Links(lead=lead, other=other, r=r, error=error, flipped=flipped).take(kept)
        if reach.sizes is None:
            return links
        sizes = reach.sizes[self.candidates.row]
        return _with_unequal_samples(links, sizes[links.other] / sizes[links.lead])


def _ring_of(distance: Indices) -> Indices:
    return np.searchsorted(_RINGS, distance, side="right") - 1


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
