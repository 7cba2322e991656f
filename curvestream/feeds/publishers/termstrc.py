"""German federal bonds, as the R package termstrc lays them out."""

from curvestream.feeds.files.grid import Grid, Provenance

_ORIGIN = Provenance("termstrc", "de-bund")
_HEADINGS = frozenset({"ISIN", "MATURITYDATE", "COUPONRATE", "PRICE", "ACCRUED", "TODAY"})
_FEDERAL_ISIN = "DE00011"


def recognise(grid: Grid) -> Grid | None:
    for position, (_, cells) in enumerate(grid.top):
        names = [cell.upper() for cell in cells]
        if set(names) >= _HEADINGS:
            column = names.index("ISIN")
            cells_below = [row[column] for _, row in grid.rows[position + 1 :] if column < len(row)]
            isins = [cell for cell in cells_below if len(cell) == 12 and cell[-1].isdigit()]
            if isins and all(isin.startswith(_FEDERAL_ISIN) for isin in isins):
                return grid.headed(position, cells, _ORIGIN)
    return None
