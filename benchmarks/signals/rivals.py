"""The usual ways to signals: BH on p-values, and clumping as PLINK does it."""

import numpy as np
from scipy import special

from benchmarks.signals.cohort import Cohort
from fdrflow.compute.arrays import Indices, Vector
from fdrflow.methods.thresholds import bh_qvalue

CLUMP_R2, CLUMP_WINDOW = 0.1, 1_000_000


def clumps(cohort: Cohort, rows: Indices, strength: Vector) -> Indices:
    """The leads among `rows`, best first, by the cohort's own LD. Both arguments are in genome order."""
    ld, coordinate = cohort.linkages["own"].real, cohort.coordinate[rows]
    starts, stops = np.searchsorted(coordinate, [coordinate - CLUMP_WINDOW, coordinate + CLUMP_WINDOW + 1])
    free, leads = np.ones(len(rows), bool), []
    for lead in np.argsort(-strength, kind="stable"):
        if free[lead]:
            leads.append(lead)
            free[lead] = False
            near = starts[lead] + np.flatnonzero(free[starts[lead] : stops[lead]])
            free[near] = ld.correlations(np.full(len(near), rows[lead]), rows[near]) ** 2 < CLUMP_R2
    return np.array(leads, int)


def bh_lists(
    cohort: Cohort, rows: Indices, z: np.ndarray, correlation: np.ndarray, levels: tuple[float, ...]
) -> dict[str, list[Indices]]:
    """BH on the chi-square tests of all markers, then clumped; and Brzyski's selective BH, at each level.

    That clumps first, and holds the i-th best lead to i * level / markers: a count of leads, not of markers.
    """
    statistic = np.sum(z @ np.linalg.inv(correlation) * z, axis=1)
    pvalue = special.chdtrc(z.shape[1], statistic)
    qvalue = bh_qvalue(pvalue)
    hits = np.flatnonzero(qvalue <= max(levels))
    leads = hits[clumps(cohort, rows[hits], statistic[hits])]
    selective = np.minimum.accumulate((pvalue[leads] * len(z) / np.arange(1, len(leads) + 1))[::-1])[::-1]
    return {
        "BH, clumped": [rows[leads[qvalue[leads] <= level]] for level in levels],
        "selective BH": [rows[leads[selective <= level]] for level in levels],
    }
