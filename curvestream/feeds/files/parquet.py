"""Parquet, as the text that a CSV file of the same table would hold."""

lazy import pyarrow as pa  # slow to import
lazy import pyarrow.parquet as pq

from curvestream.errors import InputError
from curvestream.feeds.files.grid import Grid, Row, tidy
from curvestream.feeds.limits import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_FILE_BYTES,
    MOST_ROWS,
    refuse_above,
)

_UNNAMED_INDEX = "__index_level_0__"  # as pandas writes it


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and not content[4:5].isalnum()


def parquet_grid(content: bytes, place: str) -> Grid:
    """The header counts as line 1."""
    try:
        layout = pq.read_metadata(pa.BufferReader(content))
        refuse_above(MOST_ROWS, layout.num_rows, "rows", place)
        refuse_above(MOST_COLUMNS, layout.num_columns, "columns", place)
        refuse_above(MOST_CELLS, layout.num_rows * layout.num_columns, "cells", place)
        size = sum(layout.row_group(n).total_byte_size for n in range(layout.num_row_groups))
        refuse_above(MOST_FILE_BYTES, size, "bytes after unpacking", place)
        # As dictionaries, so that a long text that recurs is held once.
        names = layout.schema.names
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=names).read(
            use_threads=False
        )
        columns: list[list[str]] = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_nested(column.type):
                continue
            cells = [tidy(name)]
            for chunk in column.chunks:
                coded = chunk if pa.types.is_dictionary(chunk.type) else chunk.dictionary_encode()
                texts = [tidy(text or "") for text in coded.dictionary.cast("string").to_pylist()]
                cells += ["" if code is None else texts[code] for code in coded.indices.to_pylist()]
            if name == _UNNAMED_INDEX:
                columns.insert(0, ["", *cells[1:]])
            else:
                columns.append(cells)
        rows: list[Row] = [
            (line, list(row))
            for line, row in enumerate(zip(*columns, strict=True), start=1)
            if any(row)
        ]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError) as error:
        cause = str(error).partition("\n")[0][:100]
        raise InputError(f"{place}: the Parquet file is damaged or cut off ({cause})") from None
    return Grid(place, rows, "Parquet")
