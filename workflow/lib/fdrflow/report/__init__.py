"""The HTML report of an analysis, and the index of all analyses. Both read only stored results."""

from fdrflow.report.analysis import write_report
from fdrflow.report.index import write_index

__all__ = ["write_index", "write_report"]
