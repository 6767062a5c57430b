"""Parquet files that carry a small JSON record, with the format version, in their metadata."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fdrflow.io.atomic import FORMAT_VERSION, check_version, damaged, whole

KEY = b"fdrflow"
ROWS_PER_GROUP = 1 << 17
# Columns with few distinct values. A dictionary of the others would only slow the writer down.
REPEATED = ("chrom", "effect_allele", "other_allele", "condition", "reason")


@contextmanager
def parquet_writer(
    path: str | Path, schema: pa.Schema, *, read_soon: bool = True, **record: Any
) -> Iterator[Callable[[pa.Table], None]]:
    """A function that appends a table. The file appears when the block ends.

    One that is not `read_soon` goes to the disk while the job works, and so is not waited for at the end.
    """
    schema = schema.with_metadata({KEY: json.dumps({"format_version": FORMAT_VERSION, **record})})
    repeated = [name for name in schema.names if name in REPEATED or name.startswith("n.")]
    # Measured numbers hardly compress, and trying doubles the time to write and read them.
    measured = {field.name for field in schema if pa.types.is_floating(field.type)} - set(repeated)
    compression = {name: "none" if name in measured else "snappy" for name in schema.names}
    options = {"compression": compression, "use_dictionary": repeated, "write_statistics": False}
    with whole(path) as partial, pq.ParquetWriter(partial, schema, **options) as writer:

        def append(table: pa.Table) -> None:
            writer.write_table(table, row_group_size=ROWS_PER_GROUP)
            if not read_soon and hasattr(os, "posix_fadvise"):
                with partial.open("rb") as written:
                    os.posix_fadvise(written.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

        yield append


def write_parquet(path: str | Path, table: pa.Table, **record: Any) -> None:
    with parquet_writer(path, table.schema, **record) as append:
        append(table)


def open_parquet(path: str | Path) -> pq.ParquetFile:
    try:
        file = pq.ParquetFile(Path(path), pre_buffer=False)
    except pa.ArrowInvalid:
        raise damaged(path, "it is cut short, or is not Parquet") from None
    check_version(path, record_of(file))
    return file


def record_of(file: pq.ParquetFile) -> dict[str, Any]:
    return json.loads((file.schema_arrow.metadata or {}).get(KEY, b"{}"))
