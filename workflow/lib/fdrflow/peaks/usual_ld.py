"""What LD is usual at a distance, for the correlations that cannot be measured one by one."""

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.peaks.inputs import Genome
from fdrflow.peaks.ld import LD
from fdrflow.prep.loci import chromosome_and_position

NEAR, FAR = 500_000, 20_000_000
WHOLE_CHROMOSOME = 1 << 35
_GRID, _MOST_ON_GRID, _STRETCH = 1_000_000, 400, 31_250

# A region's distant LD is that of some anchors beside the lead with probes in rings on either side.
_RINGS, _FIRST_BACKGROUND_RING = np.geomspace(NEAR, 8 * FAR, 17)[:-1], 5
_ANCHORS, _PROBES = np.linspace(-NEAR / 2, NEAR / 2, 16), np.geomspace(NEAR, 8 * FAR, 320)
_FEWEST_PROBES, _DISTANT_PLACES = 4, 40

# A held-out marker is tagged by its next neighbours, and is compared with those and with probes further off.
_STEPS = NEAR >> np.arange(6, -1, -1)
_PLACES, _HELD_OUT = 200, 16
_NEIGHBOURS, _NEAR_PROBES = 24, np.geomspace(_STEPS[0], NEAR, 14)
_MOST_R2 = 0.9  # a marker that follows the tag more closely is no second signal


def relatedness(genome: Genome, ld: LD) -> tuple[int, float]:
    """What relatives do to LD: how far to look for a lead's, and the mean r2 between chromosomes.

    The first is FAR unless LD is still there, as in a cross or a breed. The second is a panel's true error.
    """
    coordinates = genome.linked_coordinates
    at = np.unique(coordinates // _GRID, return_index=True)[1][:_MOST_ON_GRID]
    vectors, apart = ld.vectors(genome.ld_rows[genome.linked[at]]), coordinates[at, None] - coordinates[at]
    r2 = (vectors @ vectors.T) ** 2
    distant, unlinked = r2[(apart > FAR / 2) & (apart <= FAR)], r2[apart > WHOLE_CHROMOSOME]
    far = WHOLE_CHROMOSOME if distant.sum() > 2 * len(distant) / ld.people else FAR
    return far, float(unlinked.sum() / max(len(unlinked), 1))


def distant_r2(genome: Genome, ld: LD, *, external: bool) -> Vector:
    """In each ring, the whole genome's mean r2 that is no error of the LD."""
    places = genome.linked_coordinates[_places(genome, _DISTANT_PLACES)].tolist()
    means = np.vstack([np.empty((0, len(_RINGS))), *(_ring_means(genome, ld, at)[0] for at in places)])
    seen = np.isfinite(means).sum(axis=0)
    mean = np.where(seen, np.nansum(means, axis=0) / np.maximum(seen, 1), np.nan)
    return np.nan_to_num(np.fmin.accumulate(np.maximum(mean - _chance(ld, mean, external), 0)))


def distant_r2_at(
    genome: Genome, ld: LD, usual: Vector, coordinate: int, offsets: Indices, *, external: bool
) -> Vector:
    """At these offsets from a place: the `usual` r2, or the region's own where that is surely more."""
    mean, se = _ring_means(genome, ld, coordinate)
    # Were a ring's r2 all chance, its error would be smaller in proportion.
    own = np.fmin.accumulate(mean - _chance(ld, mean, external) * (1 + 2 * se / mean), axis=1)
    return np.fmax(own, usual)[_side_and_ring(offsets)]


def _ring_means(genome: Genome, ld: LD, coordinate: int) -> tuple[Matrix, Matrix]:
    """Sides x rings: the mean r2 with a place, and its standard error. NaN with too few markers."""

    def around(offsets: Vector) -> tuple[Indices, Matrix]:
        wanted = np.searchsorted(genome.linked_coordinates, coordinate + offsets.astype(int))
        return _vectors(genome, ld, coordinate, wanted)

    (anchor, anchors), (probe, probes) = around(_ANCHORS), around(np.append(-_PROBES, _PROBES))
    r2, (side, ring) = (probes @ anchors.T) ** 2, _side_and_ring(probe[:, None] - anchor)
    # A probe's pairs are not independent, so each probe gives a ring one mean.
    cell = np.ravel_multi_index(
        np.broadcast_arrays(np.arange(len(probe))[:, None], side, ring + 1),
        shape := (max(len(probe), 1), 2, len(_RINGS) + 1),
    )
    pairs, sums = (
        np.bincount(cell.ravel(), own, np.prod(shape)).reshape(shape)[:, :, 1:] for own in (None, r2.ravel())
    )
    of_probes, count = sums / np.maximum(pairs, 1), np.sum(pairs > 0, axis=0)
    count = np.where(count >= _FEWEST_PROBES, count, np.nan)
    mean = of_probes.sum(axis=0) / count
    return mean, np.sqrt(np.sum((pairs > 0) * (of_probes - mean) ** 2, axis=0) / count / (count - 1))


def _chance(ld: LD, means: Matrix | Vector, external: bool) -> float:
    """A panel has chance correlations of its own, and more of them if its people are of several origins."""
    distant = means[..., _FIRST_BACKGROUND_RING:].T.ravel()
    if not external or not len(distant := distant[np.isfinite(distant)]):
        return ld.error
    return max(ld.error, float(np.median(distant[len(distant) // 2 :])))


def _places(genome: Genome, count: int) -> Indices:
    """Among the linked markers. They are drawn by position, so that no marker's absence moves the others."""
    stretches = np.unique(genome.linked_coordinates // _STRETCH)
    drawn = stretches[np.argsort(stretches * 0x9E3779B1 % (1 << 32))[:count]]
    return np.sort(np.searchsorted(genome.linked_coordinates, drawn * _STRETCH))


def untagged(genome: Genome, ld: LD) -> Vector:
    """If a causal variant is no marker, its best tag leaves some of it to show in other markers.

    This is the chi-square that shows, over the tag's, at each step of distance: see `untagged_at`.
    Markers that are held out stand for such variants. With dense markers it is near 0.
    """
    shown, tagged, coordinates = np.zeros(len(_STEPS)), np.zeros(len(_STEPS)), genome.linked_coordinates
    for middle in _places(genome, _PLACES):
        centre, offsets = int(coordinates[middle]), np.append(-_NEAR_PROBES, _NEAR_PROBES).astype(int)
        wanted = (
            middle + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1),
            np.searchsorted(coordinates, centre + offsets),
        )
        at, vectors = _vectors(genome, ld, centre, np.concatenate(wanted))
        if len(at) < 2:
            continue
        among, held = vectors @ vectors.T, np.argsort(np.abs(at - centre), kind="stable")[:_HELD_OUT]
        itself = held[:, None] == np.arange(len(at))
        tag = np.where(itself, -1, np.abs(among[held])).argmax(axis=1)
        r, with_tag = among[held, tag][:, None], among[tag]
        step = np.searchsorted(_STEPS, np.abs(at - at[tag, None]))
        kept = ~itself & (with_tag**2 < _MOST_R2) & (step < len(_STEPS))
        left = (among[held] - r * with_tag) ** 2 / np.maximum(1 - with_tag**2, 1 - _MOST_R2)
        shown += np.bincount(step[kept], (left - (1 - r**2) / ld.people)[kept], len(_STEPS))
        tagged += np.bincount(step[kept], (r**2 * kept)[kept], len(_STEPS))
    return np.maximum(shown, 0) / np.maximum(tagged, 1)


def untagged_at(shares: Vector, distance: Indices) -> Vector:
    return np.append(shares, 0)[np.searchsorted(_STEPS, distance)]


def _vectors(genome: Genome, ld: LD, coordinate: int, wanted: Indices) -> tuple[Indices, Matrix]:
    """The coordinates and vectors of the `wanted` among the linked markers, on that chromosome."""
    rows = genome.linked[np.unique(wanted[(wanted >= 0) & (wanted < len(genome.linked))])]
    codes = chromosome_and_position(np.append(coordinate, genome.coordinates[rows]))[0]
    rows = rows[codes[1:] == codes[0]]
    vectors = ld.vectors(genome.ld_rows[rows])
    known = vectors.any(axis=1)
    return genome.coordinates[rows[known]], vectors[known]


def _side_and_ring(offsets: Indices) -> tuple[Indices, Indices]:
    return (offsets > 0).astype(int), np.searchsorted(_RINGS, np.abs(offsets), side="right") - 1
