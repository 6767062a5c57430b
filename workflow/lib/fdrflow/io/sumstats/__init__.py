"""Files of summary statistics, in the layouts of resources/layouts.yaml.

layouts     which column holds what
id_column   the markers' IDs, where no layout names them
rows        the rows under the fields' names
values      numbers from text, and their ranges
"""

from fdrflow.io.sumstats.layouts import Reading, common_column, understand
from fdrflow.io.sumstats.rows import Rows, numeric_columns, read_rows

__all__ = ["Reading", "Rows", "common_column", "numeric_columns", "read_rows", "understand"]
