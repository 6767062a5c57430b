"""A quick look for close relatives, by the KING-robust kinship of Manichaikul et al. (2010)."""

from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.compute.threads import map_blocks
from fdrflow.markers import calls
from fdrflow.markers.calls import Words, popcount

# Halfway, on the log scale, between the kinships of the first and second degree.
FIRST_DEGREE = 2**-2.5
# The kinship above which a pair counts as duplicates. Identical genotypes have 0.5; the usual limit of 0.354
# would also take in siblings from an inbred population.
DUPLICATE = 0.45
# With this many markers of at least this MAF, an unrelated pair's kinship is six standard errors below the
# limit for the first degree.
FEWEST_MARKERS, LOWEST_MAF = 1000, 0.1
# On one chromosome, distant cousins may share as much as siblings do.
FEWEST_CHROMOSOMES = 5
# The work grows with the markers and the square of the samples. These keep it to about a second.
MOST_MARKERS, MOST_SAMPLES = 2048, 10_000
# A pair that shares few known calls tells nothing.
_FEWEST_HETEROZYGOUS = 150
# A dosage further than this from a whole number is no call.
_UNCERTAIN = 0.1
_WORD = 64
_SAMPLES_PER_BLOCK = 256


@dataclass(frozen=True)
class Relatives:
    samples: int  # that were compared
    related: int  # with a first-degree relative or a duplicate among them
    duplicated: int


def find_relatives(read: calls.Read, rows: Indices) -> Relatives:
    """`rows` are pruned autosomal markers of at least `LOWEST_MAF`."""
    kinship = closest_kinship(read, evenly_spaced(rows, MOST_MARKERS))
    return Relatives(len(kinship), int(np.sum(kinship > FIRST_DEGREE)), int(np.sum(kinship > DUPLICATE)))


def evenly_spaced(rows: Indices, most: int) -> Indices:
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]


def closest_kinship(read: calls.Read, rows: Indices) -> Vector:
    """For each sample, of at most `MOST_SAMPLES`, its highest kinship with another if past `FIRST_DEGREE`."""
    select = calls.Selection(evenly_spaced(np.arange(read(rows[:1]).shape[1]), MOST_SAMPLES))
    planes = np.zeros((len(select.columns), 3, -(-len(rows) // _WORD)), np.uint64)
    for word in range(planes.shape[2]):
        dosages = calls.unpacked(select(read(rows[word * _WORD : (word + 1) * _WORD])))
        planes[:, :, word] = _one_word(dosages).T
    starts = range(0, len(planes), _SAMPLES_PER_BLOCK)
    return np.max(list(map_blocks(lambda start: _closest(planes, start), starts)), axis=0)


@kernel()
def _one_word(dosages: Matrix) -> Words:
    """For 0, 1 and 2 copies and each sample, a bit for each marker."""
    words = np.zeros((3, dosages.shape[1]), np.uint64)
    for copies in range(3):
        for marker in range(len(dosages)):
            for sample in range(dosages.shape[1]):
                has = abs(dosages[marker, sample] - np.float32(copies)) <= _UNCERTAIN
                words[copies, sample] |= np.uint64(has) << np.uint64(marker)
    return words


@kernel()
def _closest(planes: Words, start: int) -> Vector:
    """Over the pairs of this block's samples with all later ones."""
    closest = np.full(len(planes), -np.inf)
    for later in range(start + 1, len(planes)):
        b, heterozygous = planes[later], 0
        for word in range(planes.shape[2]):
            heterozygous += popcount(b[1, word])
        for sample in range(start, min(start + _SAMPLES_PER_BLOCK, later)):
            # The sum of the calls' squared differences rules out nearly every pair.
            distance = 0
            for word in range(planes.shape[2]):
                none, one, two = planes[sample, 0, word], planes[sample, 1, word], planes[sample, 2, word]
                distance += popcount(one & (b[0, word] | b[2, word]) | b[1, word] & (none | two))
                distance += 4 * popcount(none & b[2, word] | two & b[0, word])
            if distance >= 4 * heterozygous * (0.5 - FIRST_DEGREE):
                continue
            a, both, only_a, only_b = planes[sample], 0, 0, 0
            for word in range(planes.shape[2]):
                both += popcount(a[1, word] & b[1, word])
                only_a += popcount(a[1, word] & (b[0, word] | b[2, word]))
                only_b += popcount(b[1, word] & (a[0, word] | a[2, word]))
            fewer = both + min(only_a, only_b)
            if fewer >= _FEWEST_HETEROZYGOUS:
                kinship = 0.5 - distance / (4 * fewer)
                closest[sample], closest[later] = max(closest[sample], kinship), max(closest[later], kinship)
    return closest
