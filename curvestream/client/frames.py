"""Tables as frames. A column's name decides its dtype, so no rows and no values change none."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from curvestream.client.wording import warn
from curvestream.views.column_types import TYPE_OF
from curvestream.views.table import Table, encode_json


def frame_of(table: Table, **types: str) -> pd.DataFrame:
    """`types` are those of columns that differ from the usual. The table's notes are warnings.

    As in the commands, `published_at` is left out, so that the frames of two stores compare.
    """
    warn(table.notes)
    cells = list(zip(*table.rows, strict=True)) or [()] * len(table.columns)
    return pd.DataFrame(
        {
            name: _column(column, types.get(name) or TYPE_OF.get(name))
            for name, column in zip(table.columns, cells, strict=True)
            if name != "published_at"
        }
    )


def _column(cells: Sequence[Any], kind: str | None) -> Any:
    if kind is None:
        present = next((cell for cell in cells if cell is not None), 0.0)
        if isinstance(present, int | float | np.number):
            return np.array(cells, float)
    plain = msgspec.json.decode(encode_json(cells))  # as a server sends them
    match kind:
        case "date":
            return np.array(plain, "datetime64[D]").astype("datetime64[us]")
        case "date-time":
            return pd.to_datetime(plain, utc=True, format="ISO8601").as_unit("us")
        case "integer":
            return pd.array(plain, "Int64")
        case "boolean":
            return np.array(plain, bool)
    return pd.array(plain, "str")
