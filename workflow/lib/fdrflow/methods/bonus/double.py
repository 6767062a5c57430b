"""Algorithm 2: choose among candidates by a trial on the masked pool, which shows no label."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.methods.bonus.candidates import ENSEMBLE, Candidates, Family, Quadratic, SmallestPValue
from fdrflow.methods.bonus.evidence import Evidence, Learner, Sample, Statistic
from fdrflow.methods.bonus.observed import OnObservedCells
from fdrflow.methods.bonus.tails import Tail, simulated_tail

# A rival replaces the first candidate if it leads by this many standard errors, and by this share besides,
# which covers the error of a simulated tail.
STANDARD_ERRORS, LEAD = 3, 0.03
OVERLAP_ROWS, OVERLAP_DEPTH = 10_000, 0.01


@dataclass(frozen=True, kw_only=True)
class Trial:
    family: Family
    second_layer: Callable[[], Matrix]
    normal: bool  # whether the null is normal, so that the candidates' own tails hold
    cautious: bool  # whether a rival needs a clear lead; in the paper any lead will do

    def tail(self, statistic: Statistic) -> Tail:
        quadratic = statistic.quadratic if isinstance(statistic, OnObservedCells) else statistic
        if self.normal and isinstance(quadratic, Quadratic):
            return quadratic.tail
        return simulated_tail(statistic(self.second_layer()))

    def statistic(self, candidates: Candidates, name: str) -> Statistic:
        if name == ENSEMBLE:
            return SmallestPValue([(each, self.tail(each)) for each in candidates.values()])
        return candidates.get(name, next(iter(candidates.values())))

    def learner(self, name: str) -> Learner:
        return lambda evidence: self.statistic(self.family(evidence), name)

    def run(self, candidates: Candidates, evidence: Evidence, fdr: float) -> tuple[str, dict[str, float]]:
        """The winner, and the discoveries that each candidate promises."""
        surprises = {name: self.tail(each)(each(evidence.rows)) for name, each in candidates.items()}
        regions = {name: _region(surprise, evidence, fdr) for name, surprise in surprises.items()}
        first = next(iter(regions))
        edge = max(evidence.weights[regions[first]].sum(), 1) / _rows_per_pvalue(evidence, fdr)
        smallest = reduce(np.maximum, surprises.values()) - np.log(self._multiplicity(candidates, edge))
        regions[ENSEMBLE] = _region(smallest, evidence, fdr)

        # At its edge a region holds fdr * controls / markers controls for every marker.
        markers_per_row = 1 / (1 + fdr * evidence.controls / evidence.markers)
        sizes = {name: float(evidence.weights[region].sum()) for name, region in regions.items()}

        def lead(name: str) -> float:
            disputed = evidence.weights[regions[name] != regions[first]]
            # Each extra row in the region also lets its threshold move outward, which about doubles the noise
            # in its size.
            noise = 2 * np.sqrt(disputed @ disputed)
            return sizes[name] - (1 + LEAD) * sizes[first] - STANDARD_ERRORS * noise

        promised = {name: size * markers_per_row for name, size in sizes.items()}
        if not self.cautious:
            return max(sizes, key=sizes.__getitem__), promised
        best = max(regions, key=lead)
        return best if lead(best) > 0 else first, promised

    def _multiplicity(self, candidates: Candidates, pvalue: float) -> float:
        """The null chance that the smallest p-value is below `pvalue`, over `pvalue`.

        Controls show it down to some depth. Further out it nears the number of candidates.
        """
        rows, measured_at = self.second_layer()[:OVERLAP_ROWS], max(pvalue, OVERLAP_DEPTH)
        scores = np.array([each(rows) for each in candidates.values()])
        beyond = scores >= np.quantile(scores, 1 - measured_at, axis=1, keepdims=True)
        overlap = len(candidates) - beyond.any(axis=0).mean() / beyond.mean()
        return float(len(candidates) - overlap * np.log(measured_at) / np.log(pvalue))


def _rows_per_pvalue(evidence: Evidence, fdr: float) -> float:
    """A region of null chance p holds `controls * p` controls, and needs `markers * p / fdr` markers."""
    return evidence.controls + evidence.markers / fdr


def _region(surprise: Vector, evidence: Evidence, fdr: float) -> Mask:
    """The largest region in which the rows beyond the expected controls have an FDP of at most `fdr`."""
    order = np.argsort(-surprise)
    needed = np.exp(-surprise[order]) * _rows_per_pvalue(evidence, fdr)
    enough = np.flatnonzero(np.cumsum(evidence.weights[order]) >= needed)
    return surprise >= (surprise[order[enough[-1]]] if len(enough) else np.inf)


def with_second_layer(evidence: Evidence, layer: Sample) -> Evidence:
    """A learner that overfits the pool then overfits the controls that it is judged against as well."""
    both = Sample(evidence.rows, evidence.weights) + layer
    controls = evidence.controls + round(layer.weights.sum())
    return replace(
        evidence,
        rows=both.rows,
        weights=both.weights,
        masked=np.ones(len(both.rows), bool),
        controls=controls,
    )
