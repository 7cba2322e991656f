"""FedInvest's prices of Treasury securities. Its own CSV has no header and no date."""

from msgspec.structs import replace

from curvestream.feeds.cells.headings import find_roles
from curvestream.feeds.files.grid import Grid, Provenance

_ORIGIN = Provenance("FedInvest", "us-treasury-bonds", "decimal", "mdy")
_HEADINGS = [
    "CUSIP",
    "SECURITY TYPE",
    "RATE",
    "MATURITY DATE",
    "CALL DATE",
    "BUY",
    "SELL",
    "END OF DAY",
]
_KINDS = ("MARKET BASED", "TIPS", "FRN")
_CUSIP_LENGTH = 9


def recognise(grid: Grid) -> Grid | None:
    for position, (_, cells) in enumerate(grid.top):
        letters = {"".join(filter(str.isalpha, cell.upper())) for cell in cells}
        if {"CUSIP", "SECURITYTYPE", "ENDOFDAY"} <= letters and "maturity" in find_roles(cells):
            roles = find_roles(cells)
            has_decimals = all(_is_decimal(row, roles) for _, row in grid.rows[position + 1 :])
            origin = _ORIGIN if has_decimals else replace(_ORIGIN, unit=None)
            return grid.headed(position, cells, origin)
        if _is_security(cells) and cells[1].upper().startswith(_KINDS):
            start = next(at for at, (_, row) in enumerate(grid.top) if _is_security(row))
            header = grid.rows[start][0], _HEADINGS
            return Grid(grid.place, [header, *grid.rows[start:]], grid.form, _ORIGIN)
    return None


def _is_security(cells: list[str]) -> bool:
    return len(cells) >= len(_HEADINGS) and len(cells[0]) == _CUSIP_LENGTH and cells[0].isalnum()


def _is_decimal(cells: list[str], roles: dict[str, int]) -> bool:
    """Whoever added the header may have turned the coupons into percentages too."""
    column = roles.get("coupon", roles.get("rate", len(cells)))
    coupon = cells[column] if column < len(cells) else ""
    return coupon[:1] in ("", "0") and "%" not in coupon
