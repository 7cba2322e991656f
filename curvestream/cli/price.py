"""`price` and `risk`: value a file's bonds or swaps on the stored curves."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from curvestream.cli.files import FileOptions, Files, loaded
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, say
from curvestream.feeds.files.unpacking import load
from curvestream.feeds.options import ReadOptions
from curvestream.views.curves import parse_as_of
from curvestream.views.pricing import Valuation, price_table, risk_table
from curvestream.views.table import Table


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class PricingOptions:
    fixings: Annotated[
        Path | None, Parameter(help="Overnight rates by date, for swaps that have started.")
    ] = None
    as_of: Annotated[
        str | None, Parameter(help="Use the curve as it had been published by this time (UTC).")
    ] = None
    conventions: Annotated[
        str | None, Parameter(help="The market whose bonds or swaps these are, if not --market.")
    ] = None


def price(
    files: Files,
    /,
    *,
    options: FileOptions = FileOptions(),
    pricing: PricingOptions = PricingOptions(),
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Price a file's bonds or swaps on a market's stored curve.

    The curve is that of the file's dates, or of --date, or the latest. A swap is id, start,
    maturity, fixed_pct and notional (above 0 receives fixed). dv01 is the change in value when
    every quote rises 1 bp. A bond's residual_bp above 0 is cheap, below 0 rich.

    For example:

        curvestream price bonds.csv --market us-treasury-bonds
        curvestream price swaps.csv --market usd-sofr --fixings sofr.csv
    """
    print_table(_valued(price_table, files, options, pricing, settings), format)


def risk(
    files: Files,
    /,
    *,
    options: FileOptions = FileOptions(),
    pricing: PricingOptions = PricingOptions(),
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """Give each position's change in value when one quote rises 1 bp, for every quote.

    The rows with the id total are the whole file's. A market of bonds has key rates in place of
    quotes. The file is read as for price.

    For example:

        curvestream risk swaps.csv --market usd-sofr --fixings sofr.csv
    """
    print_table(_valued(risk_table, files, options, pricing, settings), format)


def _valued(
    view: Callable[..., Valuation],
    files: Sequence[Path],
    options: FileOptions,
    pricing: PricingOptions,
    settings: Settings,
) -> Table:
    positions, reading = list(loaded(files)), ReadOptions(**asdict(options))
    fixings = load(pricing.fixings) if pricing.fixings else None
    as_of = None if pricing.as_of is None else parse_as_of(pricing.as_of)
    with settings.open_store() as store, store.snapshot() as db:
        valued = view(db, settings.markets, positions, reading, fixings, as_of, pricing.conventions)
    for note in valued.notes:
        say(note)
    return valued.table
