"""Parquet files, turned into CSV so that they follow the same rules. No digit is lost."""

import io
import re
from typing import Any

from kmedian._readers.limits import require_memory
from kmedian._readers.options import quote
from kmedian._readers.source import damage_reported, missing_extra
from kmedian._readers.text.decoding import decode
from kmedian._readers.text.table import Table

_BATCH_ROWS = 1 << 14


def parquet_table(data: bytes, notes: list[str]) -> Table:
    """Read the columns of text and numbers. In messages the column names count as line 1."""
    try:
        import pyarrow as pa
        from pyarrow import csv, parquet
    except ImportError as error:
        raise missing_extra("Parquet", error) from None
    with damage_reported("Parquet file"):
        file = parquet.ParquetFile(pa.BufferReader(data))
        schema, about = file.schema_arrow, file.metadata
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        require_memory(max(unpacked, about.num_rows * len(schema) * 8), "unpacking the table")
        kept = [index for index, field in enumerate(schema) if _is_plain(field.type)]
        if skipped := [quote(field.name) for field in schema if not _is_plain(field.type)]:
            notes.append(f"columns that hold neither text nor numbers: {', '.join(skipped)}")
        # pandas stores a frame's index last, and gives it a name if it has none.
        indices = (schema.pandas_metadata or {}).get("index_columns", [])
        kept.sort(key=lambda index: schema.names[index] not in indices)
        names = [re.sub(r"^__index_level_\d+__$", "", schema.names[index]) for index in kept]
        text = io.BytesIO()
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            arrays = [batch.column(index) for index in kept]
            # The shortest digits of a float32 are another number when read as a float64.
            arrays = [a.cast(pa.float64()) if pa.types.is_floating(a.type) else a for a in arrays]
            written = csv.WriteOptions(include_header=text.tell() == 0)
            csv.write_csv(pa.RecordBatch.from_arrays(arrays, names), text, written)
            require_memory(text.tell(), "unpacking the table")
    return Table(decode(text.getvalue(), notes), notes, separator=b",", has_header=True)


def _is_plain(kind: Any) -> bool:
    import pyarrow as pa

    binary = pa.types.is_binary(kind) or pa.types.is_large_binary(kind)
    binary = binary or pa.types.is_fixed_size_binary(kind)
    return not (binary or pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType))
