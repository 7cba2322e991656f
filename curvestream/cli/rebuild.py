"""`rebuild`: today's settings, applied to the past."""

from curvestream.cli.options import Settings
from curvestream.cli.output import progress, say
from curvestream.storage.reading import known_market
from curvestream.stream.backfill import recompute
from curvestream.stream.settings import apply_to_the_past


def rebuild(market: str, /, *, settings: Settings = Settings()) -> None:
    """Recompute a market from its stored quotes, with today's settings and calibration.

    What changes is published with a higher revision. Workers may go on running.

    For example:

        curvestream rebuild us-treasury --config desk.toml
    """
    with settings.open_store() as store:
        with store.snapshot() as db:
            known_market(db, settings.markets, market)
        applied = apply_to_the_past(store, market, settings.markets)
    with progress(f"Rebuilding {market}") as show:
        report = recompute(settings.db_url, {market}, show)
    say(
        f"{market}: {report.curves_revised:,} curves revised, "
        f"{report.alerts_with('raised'):,} alerts raised, "
        f"{report.alerts_with('retracted'):,} retracted."
    )
    calibration = applied.calibration
    if calibration is not None and calibration.family == applied.market.family:
        say(
            "The filters now use parameters that were calibrated on this history, so their past "
            "states are in-sample: they look better than they could have at the time."
        )
