"""Recognising input that was filtered to its top hits."""

import numpy as np
import scipy

from fdrflow.compute.arrays import Mask, Matrix
from fdrflow.messages.notices import Notice

NO_NULLS = Notice(
    "no_nulls",
    "Almost no marker looks null, so the input seems to hold only top hits, and no error rate computed "
    "from it can be trusted: give every marker that was tested, not only the significant ones.",
)

# Half of all null |z| lie below the null's median. So unfiltered data have 10% of their markers there even
# with 80% signal, whereas a filter at any usual p-value leaves none.
_LEAST_QUIET_SHARE = 0.01
# With fewer markers, those 10% can be absent by chance.
_FEWEST_MARKERS = 50


def lacks_nulls(z: Matrix) -> bool:
    """Whether scores (n,) or (n, d) were filtered on one condition, or on each marker's best condition.

    NaN is ignored. Scores that were scaled by a null fitted to top hits no longer show the filter.
    """
    size = np.abs(z[:, None] if z.ndim == 1 else z)
    observed = ~np.isnan(size)
    # The median of the largest |z| among 1, 2, ... independent nulls. Correlation only lowers it.
    medians = scipy.special.ndtri((1 + 0.5 ** (1 / np.arange(1, size.shape[1] + 1))) / 2)
    if any(_too_few(size[:, at] < medians[0], observed[:, at]) for at in range(size.shape[1])):
        return True
    if size.shape[1] < 2:
        return False
    counts = observed.sum(axis=1)
    return _too_few(np.fmax.reduce(size, axis=1) < medians[counts - 1], counts > 0)


def _too_few(quiet: Mask, observed: Mask) -> bool:
    markers = np.count_nonzero(observed)
    return bool(markers >= _FEWEST_MARKERS and np.count_nonzero(quiet) < _LEAST_QUIET_SHARE * markers)
