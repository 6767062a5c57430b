"""What is done to any kind's effects once they are in one stream: moderation, then positions and genes."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from fdrflow.kinds.contract import Account
from fdrflow.kinds.positions import PositionFiles
from fdrflow.kinds.settings import CompletionSettings

# Illumina's probes, and Ensembl's genes. The last part tells repeated names apart.
_UNITS = {
    "CpG": r"(?i)^(cg|cpg|ch\.\w+\.)\d+\w*(#\d+)?$",
    "gene": r"(?i)^(ens[a-z]*g|gene)\d+(\.\d+)?(#\d+)?$",
}
_JUDGED = 1000


def completed(
    settings: CompletionSettings, tables: Iterable[pa.Table], near: Path, account: Account
) -> Iterable[pa.Table]:
    """Scratch files go in the folder `near`."""
    if settings.moderate:
        from fdrflow.kinds.moderation import moderated

        tables = moderated(tables, settings.moderate, near, account)
    return _noting_the_unit(PositionFiles(settings).placed(tables, account), account)


def _noting_the_unit(tables: Iterable[pa.Table], account: Account) -> Iterator[pa.Table]:
    """If the markers are features, `details.unit` is the report's word for them."""
    judged = False
    for table in tables:
        if len(table) and not judged:
            judged = True
            if unit := _unit(table[:_JUDGED]):
                account.details["unit"] = unit
        yield table


def _unit(table: pa.Table) -> str | None:
    columns = table.column_names
    if "effect_allele" in columns:
        return None
    if "exposure" in columns or "outcome" in columns:
        return "pair"
    ids = table["mediator" if "mediator" in columns else "id"]
    fitting = {unit: pc.match_substring_regex(ids, pattern) for unit, pattern in _UNITS.items()}
    if "gene" in columns:
        fitting["gene"] = pc.or_kleene(fitting["gene"], pc.equal(ids, table["gene"]))
    most = (unit for unit, fits in fitting.items() if pc.sum(fits, min_count=0).as_py() > len(ids) / 2)
    # Only the rows of a matrix have a mean.
    return next(most, "feature" if "mean" in columns else None)
