"""From candidates to peaks, by stepwise conditioning that goes forward and backward.

Steps that do not bear on each other are taken in the same round, in all genomes at once.
"""

from collections.abc import Callable

import numpy as np

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.compute.compiled import kernel
from fdrflow.peaks.conditioning import conditional
from fdrflow.peaks.found import Peaks
from fdrflow.peaks.links import SAME_SIGNAL_R2, Linker, Links

NO_LEAD = -np.inf  # the rank of a candidate that leads nothing


class Stepwise:
    """Leads whose `strength` is 1 or more given each other, and that leave no other candidate so strong.

    With `raw`, the candidates' z-scores are on the input's own scale.
    """

    def __init__(self, linker: Linker, strength: Callable[[Matrix], Vector], *, raw: bool = False) -> None:
        self._linker, self._strength_of = linker, strength
        self._raw = linker.candidates.z if raw else None
        self.z = linker.candidates.z.astype(float)  # each candidate's, given the leads other than itself
        self._strength = strength(self.z)
        self.leading = np.zeros(len(self.z), bool)
        # A lead that later ones explain never returns, or the search could go round in a circle.
        tried = self.leading.copy()
        while len(leads := self._best_of(~tried & (self._strength >= 1))):
            tried[leads] = True
            self._set(leads, True)
            while len(weak := self._weakest_of(self.leading & (self._strength < 1))):
                self._set(weak, False)

    def peaks(self) -> Peaks:
        """Each lead with its members, given the leads that outlast it. This uses up the search."""
        linker, rank = self._linker, self._eliminate()
        links = linker.links
        links = links.take((rank[links.lead] >= 0) & (rank[links.other] < 0) & (links.r**2 >= SAME_SIGNAL_R2))
        links, leads = links.take(best_in_groups(links.other, links.r**2)), np.flatnonzero(rank >= 0)
        member, owner = np.append(leads, links.other), np.append(leads, links.lead)
        given = conditional(linker, member, rank, above=rank[owner], without=owner)
        kept = np.flatnonzero((member == owner) | (given.apart & (self._strength_of(given.z) >= 1)))
        kept = kept[np.argsort(owner[kept], kind="stable")]
        return Peaks(
            number=linker.reach.markers.number[linker.candidates.row[member[kept]]],
            leads=(member == owner)[kept],
            z=given.z[kept].astype(np.float32),
        )

    def _eliminate(self) -> Vector:
        """Take the leads away, weakest first. A lead's rank is the threshold at which it would go.

        Two leads that need each other to show go together, and so have the same rank.
        """
        rank, least = np.full(len(self.z), NO_LEAD), np.zeros(len(self.z))
        links = self._linker.links
        links = links.take(self.leading[links.lead] & self.leading[links.other])
        while len(weakest := self._weakest_of(self.leading)):
            rank[weakest] = np.maximum(self._strength[weakest], least[weakest])
            np.maximum.at(least, links.other, rank[links.lead])
            self._set(weakest, False, only_leads=True)
        return rank

    def _best_of(self, eligible: Mask) -> Indices:
        """Those that no stronger one is near to, or linked to."""
        rows = np.flatnonzero(eligible)
        rows = rows[_local_maxima(self._linker.place[rows], self._strength[rows], self._linker.reach.near)]
        return rows[unbeaten(self._linker.link(rows), eligible, self._strength)[rows]]

    def _weakest_of(self, leads: Mask) -> Indices:
        return np.flatnonzero(unbeaten(self._linker.links, leads, -self._strength))

    def _set(self, rows: Indices, leading: bool, *, only_leads: bool = False) -> None:
        self.leading[rows] = leading
        links, changed, touched = self._linker.links, np.zeros_like(self.leading), np.zeros_like(self.leading)
        changed[rows] = True
        touched[links.other[changed[links.lead]]] = True
        queries = np.flatnonzero(touched & self.leading if only_leads else touched)
        given = conditional(self._linker, queries, np.where(self.leading, 0, NO_LEAD), raw=self._raw)
        self.z[queries] = given.z * given.apart[:, None]
        self._strength[queries] = self._strength_of(self.z[queries])


def unbeaten(links: Links, among: Mask, value: Vector) -> Mask:
    """Those of `among` that are linked to no other with a higher value. Of equals, the first wins."""
    both = among[links.lead] & among[links.other]
    first, second = np.sort([links.lead[both], links.other[both]], axis=0)
    unbeaten = among.copy()
    unbeaten[np.where(value[first] >= value[second], second, first)] = False
    return unbeaten


def best_in_groups(group: Indices, value: Vector) -> Indices:
    """The first row with the highest value in each group, in the groups' order."""
    order = np.lexsort((-value, group))
    return order[np.diff(group[order], prepend=-1) != 0]


@kernel()
def _local_maxima(place: Indices, value: Vector, window: int) -> Mask:
    """Whether each is the first with the highest value within the window."""
    best = np.ones(len(place), np.bool_)
    for own in range(len(place)):
        step, left, right = 1, True, True
        while best[own] and (left or right):
            low, high = own - step, own + step
            left = low >= 0 and place[own] - place[low] <= window
            right = high < len(place) and place[high] - place[own] <= window
            best[own] = not (left and value[low] >= value[own]) and not (right and value[high] > value[own])
            step += 1
    return best
