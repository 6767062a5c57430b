"""What LD is usual at a distance, for the correlations that cannot be measured one by one."""

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.peaks.inputs import Genome
from fdrflow.peaks.ld import LD
from fdrflow.prep.loci import chromosome_and_position

NEAR, FAR = 500_000, 20_000_000
WHOLE_CHROMOSOME = 1 << 35
_GRID, _MOST_ON_GRID = 1_000_000, 400

# A region's distant LD is that of some anchors beside the lead with probes in rings on either side.
_RINGS, _FIRST_BACKGROUND_RING = np.geomspace(NEAR, 8 * FAR, 17)[:-1], 5
_ANCHORS, _PROBES = np.linspace(-NEAR / 2, NEAR / 2, 16), np.geomspace(NEAR, 8 * FAR, 320)
_FEWEST_PROBES = 4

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


def distant_r2(genome: Genome, ld: LD, coordinate: int, offsets: Indices, *, external: bool) -> Vector:
    """At these offsets from a place, the mean r2 with it that is surely no error of the LD."""

    def around(wanted: Vector) -> tuple[Indices, Matrix]:
        return _vectors(
            genome,
            ld,
            coordinate,
            np.searchsorted(genome.linked_coordinates, coordinate + wanted.astype(int)),
        )

    (anchor, anchors), (probe, probes) = around(_ANCHORS), around(np.append(-_PROBES, _PROBES))
    r2, apart = (probes @ anchors.T).astype(float) ** 2, probe[:, None] - anchor
    sides, rings = _side_and_ring(apart)
    mean, se = np.full((2, 2, len(_RINGS)), np.nan)
    for side, ring in np.ndindex(mean.shape):
        inside = (sides == side) & (rings == ring)
        if np.sum(seen := inside.any(axis=1)) >= _FEWEST_PROBES:
            of_probes = np.sum(r2 * inside, axis=1)[seen] / inside.sum(axis=1)[seen]
            mean[side, ring], se[side, ring] = of_probes.mean(), of_probes.std(ddof=1) / np.sqrt(seen.sum())
    # A panel has chance correlations of its own, and more of them if its people are of several origins.
    chance, distant = ld.error, mean[:, _FIRST_BACKGROUND_RING:].T.ravel()
    if external and len(distant := distant[np.isfinite(distant)]):
        chance = max(chance, float(np.median(distant[len(distant) // 2 :])))
    # Were a ring's r2 all chance, its error would be smaller in proportion.
    usual = np.fmin.accumulate(np.maximum(mean - chance * (1 + 2 * se / mean), 0), axis=1)
    return np.nan_to_num(usual[_side_and_ring(offsets)])


def untagged(genome: Genome, ld: LD) -> Vector:
    """If a causal variant is no marker, its best tag leaves some of it to show in other markers.

    This is the chi-square that shows, over the tag's, at each step of distance: see `untagged_at`.
    Markers that are held out stand for such variants. With dense markers it is near 0.
    """
    shown, tagged, coordinates = np.zeros(len(_STEPS)), np.zeros(len(_STEPS)), genome.linked_coordinates
    # By position, so that no marker's absence moves the others.
    stretches = np.unique(coordinates // _STEPS[2])
    drawn = stretches[np.argsort(stretches * 0x9E3779B1 % (1 << 32))[:_PLACES]]
    for middle in np.sort(np.searchsorted(coordinates, drawn * _STEPS[2])):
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
