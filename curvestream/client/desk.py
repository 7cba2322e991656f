"""`curvestream.connect`, and the methods that it gives: one for each command."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from numbers import Integral
from typing import Any, Self, Unpack, get_args

import pandas as pd
from sqlalchemy import Connection

from curvestream.client.arguments import (
    DateLike,
    Labels,
    among,
    check_names,
    day_of,
    days_asked,
    instruments,
    labels,
    market_name,
    optional_day,
    optional_moment,
    shown,
    span,
)
from curvestream.client.backend import (
    Backend,
    EventRequest,
    PublicEvent,
    Route,
    market_path,
    segment,
    stale_note,
)
from curvestream.client.curve import YieldCurve
from curvestream.client.files import (
    FileKeywords,
    FilePath,
    Tabular,
    as_file,
    configured_markets,
    read_options,
)
from curvestream.client.frames import frame_of
from curvestream.client.local import LocalBackend
from curvestream.client.pricing import PricingKeywords, valuation_request
from curvestream.client.remote import RemoteBackend
from curvestream.client.wording import in_python, plain_errors, warn
from curvestream.errors import InputError
from curvestream.feeds.findings import counted
from curvestream.markets.config import Markets
from curvestream.models.alarm import AlertKind
from curvestream.storage.reading import Period
from curvestream.stream import corrections
from curvestream.stream.corrections import Correction, lost_days_note
from curvestream.views import paging
from curvestream.views.alerts import alerts_table
from curvestream.views.events import PublicType
from curvestream.views.forecast import forecast_table, parse_horizon
from curvestream.views.ingest import Ingested
from curvestream.views.loads import loads_table
from curvestream.views.markets import markets_table
from curvestream.views.nodes import CurveNodes, curve_nodes
from curvestream.views.paging import DailyView
from curvestream.views.series import series_view
from curvestream.views.table import Table


@plain_errors
def connect(address: FilePath, *, token: str | None = None, config: FilePath | None = None) -> Desk:
    """Open a SQLite file, `postgresql://…`, or a server's `http://…`. All three then act alike.

    A store that does not exist is made by the first `ingest`; reading it before is an error.

    Args:
        token: The server's, if it has one. Its read token serves for all that does not write.
        config: A config file with markets that the store lacks; else `CURVESTREAM_CONFIG`.
            A server has its own.

    >>> connect("desk.db").ingest("examples/rates.csv", market="par", dry_run=True).days
    600
    """
    if not isinstance(address, str | os.PathLike) or not (text := os.fspath(address).strip()):
        raise InputError(f"address: give a path, postgresql://… or http://…, not {shown(address)}")
    if not isinstance(token, str | None):
        raise InputError("token: it must be text")
    if text.lower().startswith(("http://", "https://")):
        if config is not None:
            raise InputError("config: a server has its own, so leave this out")
        return Desk(RemoteBackend(text, token))
    if re.fullmatch(r"[\w.-]+:\d+/?", text):
        raise InputError(
            f"address: a server's starts with http:// or https://, as in http://{text}"
        )
    if token is not None:
        raise InputError("token: it is for a server, whose address starts with http:// or https://")
    return Desk(LocalBackend(text, configured_markets(config)))


class Desk:
    """Markets in a file, a database or a server. `connect` makes one, and threads may share it.

    Frames have the columns of the command of the same name. `start` and `end` are its `--from` and
    `--to`, and both count. What a command would warn of comes as a `CurvestreamWarning`.

    >>> with curvestream.connect("desk.db") as desk:
    ...     desk.ingest("examples/bonds.csv", market="us-treasury-bonds", dry_run=True).quotes
    570
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    @plain_errors
    def ingest(
        self,
        data: Tabular,
        market: str | None = None,
        *,
        replace: bool = False,
        dry_run: bool = False,
        **options: Unpack[FileKeywords],
    ) -> Ingested:
        """Take a frame or a file as one load, whole or not at all, and wait for its results.

        A frame is read as a file would be: dates by tenors, or a row for each quote, bond or
        tick. `options` are those of `curvestream.read`.
        """
        file, asked = as_file(data, "frame"), read_options(data, market, options)
        done = self._backend.ingest(file, asked, bool(replace), bool(dry_run))
        done.notes[:] = map(in_python, done.notes)
        warn([*done.notes, *_if_queued(done)])
        return done

    @plain_errors
    def curve(
        self,
        market: str,
        date: DateLike | None = None,
        *,
        as_of: DateLike | None = None,
        method: str | None = None,
    ) -> YieldCurve:
        """That day's curve, or else the latest. A day that has none is an error.

        Args:
            as_of: As it had been published by then. With no zone it is UTC, and a date alone is
                the end of that day.
            method: Another method than the published one, or a filter: ekf, ukf or pf.
        """
        check_names(method=method)
        day, moment = optional_day(date, "date"), optional_moment(as_of)
        query = {"date": day, "as_of": moment and moment.isoformat(), "method": method}
        route = Route(market_path(market_name(market), "nodes"), query)
        view = partial(curve_nodes, name=market, date=day, as_of=moment, method=method)
        nodes = self._backend.record(route, view, CurveNodes)
        if nodes.thin:
            warn([f"{market}: the curve of {nodes.date} is thin: most usual quotes are missing"])
        if nodes.quality == "carried":
            why = (
                "its ticks have stopped"
                if nodes.quoted_at
                else f"no quote of {nodes.date} could be used"
            )
            warn([f"{market}: {why}; this is the last good curve"])
        if nodes.out_of_date:
            warn([stale_note(nodes.date)])
        return YieldCurve(nodes)

    @plain_errors
    def series(
        self,
        market: str,
        series: str | Iterable[str],
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        date: DateLike | None = None,
        minus: str | None = None,
        intraday: bool = False,
        as_of: DateLike | None = None,
    ) -> pd.DataFrame:
        """A column in percent for each of `10Y`, `10Y-2Y`, `2Y/5Y/10Y` or `5Y5Y`, indexed by date.

        Args:
            date: This day alone; it is an error if it has no curve. With no dates, every day.
            minus: Less the same series of this market: a swap spread, or a breakeven.
            intraday: A row for each minute of ticks, indexed by time: by default, the last day's.
        """
        check_names(minus=minus)
        entries, moment = ",".join(labels(series)), optional_moment(as_of)
        view = series_view(entries, minus, intraday)
        period, day = days_asked(
            start, end, date, moment, every_day=not intraday or end is not None
        )
        as_of = moment.isoformat() if moment else None
        query = {"series": entries, "minus": minus, "intraday": bool(intraday), "as_of": as_of}
        frame = frame_of(self._by_day(market, "series", view, period, day, query))
        return frame.set_index("time" if intraday else "date")

    @plain_errors
    def markets(self) -> pd.DataFrame:
        """Each market, and how fresh it is."""
        view = partial(markets_table, now=dt.datetime.now(dt.UTC))
        return frame_of(self._backend.table(Route("/v1/markets"), view))

    @plain_errors
    def quotes(
        self,
        market: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        date: DateLike | None = None,
    ) -> pd.DataFrame:
        """The stored quotes, and whether each was set aside. With no dates, every day's."""
        table = self._by_day(market, "quotes", paging.QUOTES, *days_asked(start, end, date))
        return frame_of(table, maturity="date" if "id" in table.columns else "string")

    @plain_errors
    def states(
        self,
        market: str,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        date: DateLike | None = None,
    ) -> pd.DataFrame:
        """Each filter's factors. With no dates, every closed day's."""
        return frame_of(
            self._by_day(market, "states", paging.STATES, *days_asked(start, end, date))
        )

    @plain_errors
    def alerts(
        self,
        market: str | None = None,
        start: DateLike | None = None,
        end: DateLike | None = None,
        *,
        kind: str | Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Alerts, oldest first and retracted ones too: every market's, unless one is named."""
        name = None if market is None else market_name(market)
        (first, last), kinds = span(start, end), among(kind, "kind", AlertKind)
        query = {"market": name, "from": first, "to": last, "kind": kinds}
        view = partial(alerts_table, name=name, period=Period(first, last), kinds=kinds)
        return frame_of(self._backend.table(Route("/v1/alerts", query, paged=True), view))

    @plain_errors
    def forecast(
        self,
        market: str,
        horizon: str | int = "1M",
        at: Labels | None = None,
        *,
        filter: str | None = None,
        coverage: float = 0.9,
        end: DateLike | None = None,
    ) -> pd.DataFrame:
        """The curve ahead with its intervals, from the latest closed day up to `end`.

        Args:
            horizon: Business days, or such as 2W, 3M or 1Y.
            at: Tenors or dates.
            filter: ekf, ukf or pf, in place of the default forecast.
        """
        check_names(filter=filter)
        days, last = parse_horizon(str(horizon)), optional_day(end, "end")
        if not (isinstance(coverage, float) and 0 < coverage < 1):
            raise InputError(f"coverage: {shown(coverage)} is not between 0 and 1, such as 0.9")
        maturities = None if at is None else ",".join(labels(at))
        chosen: dict[str, Any] = {"at": maturities, "filter": filter, "coverage": coverage}
        path = market_path(market_name(market), "forecast")
        view = partial(forecast_table, name=market, horizon_days=days, last=last, **chosen)
        table = self._backend.table(Route(path, chosen | {"horizon": days, "to": last}), view)
        if not table.rows:
            raise InputError(
                f"{market} has no closed day to forecast from, or those maturities expire first"
            )
        return frame_of(table)

    @plain_errors
    def price(
        self, positions: Tabular, market: str, **options: Unpack[PricingKeywords]
    ) -> pd.DataFrame:
        """A row for each bond or swap in a frame or a file, with its `pv` and `dv01`.

        Args:
            options: `date` (else the bonds' own dates, or the latest curve), `as_of`, `fixings`
                (a Series of overnight rates by date, a frame or a path), `conventions`, and
                those of `curvestream.read`.
        """
        asked = valuation_request("price", positions, market_name(market), options)
        return frame_of(self._backend.table(*asked), maturity="date")

    @plain_errors
    def risk(
        self, positions: Tabular, market: str, **options: Unpack[PricingKeywords]
    ) -> pd.DataFrame:
        """As `price`, with a `dv01` for each of the market's quotes. The book's id is `total`."""
        asked = valuation_request("risk", positions, market_name(market), options)
        return frame_of(self._backend.table(*asked))

    @plain_errors
    def events(
        self,
        type: PublicType | Iterable[PublicType] | None = None,
        market: str | Iterable[str] | None = None,
        *,
        after: int | None = None,
        timeout: float | None = None,
    ) -> Iterator[PublicEvent]:
        """The messages that are published from this call on, in order. It waits out any outage.

        Args:
            type: "curve", "state" or "alert"; else all three.
            after: Start after this `event_id`; 0 starts at the oldest that is kept.
            timeout: End once this many seconds pass with no event; else never.
        """
        if after is not None and not (isinstance(after, Integral) and 0 <= after < 2**63):
            raise InputError(f"after: {shown(after)} is not the id of an event")
        if timeout is not None and not (isinstance(timeout, int | float) and timeout >= 0):
            raise InputError(f"timeout: {shown(timeout)} is not a number of seconds")
        types = among(type, "type", PublicType) or get_args(PublicType)
        names = [market] if isinstance(market, str) else labels(market)
        start = None if after is None else int(after)
        return self._backend.events(EventRequest(types, names, start, timeout))

    @plain_errors
    def loads(self, market: str | None = None) -> pd.DataFrame:
        """Each load, oldest first, with a row for each market that it reached."""
        view = partial(loads_table, market=None if market is None else market_name(market))
        table = self._backend.table(Route("/v1/loads", {"market": market}), view)
        return frame_of(table, quotes="integer", changed="integer")

    @plain_errors
    def undo(self, load: str | None = None) -> Correction:
        """Take a load back: the latest that stands, whoever made it, unless one is named."""
        if load is None:
            standing = self.loads().query("status != 'undone'")["load"]
            if standing.empty:
                raise InputError("there is no load to undo")
            load = standing.iloc[-1]
        if not (isinstance(load, str) and load):
            raise InputError(
                f"load: {shown(load)} is not an id, such as what ingest gives as .load"
            )
        route = Route(f"/v1/loads/{segment(load)}/undo")
        return _told(self._backend.correct(route, partial(corrections.undo, load=load)))

    @plain_errors
    def withdraw(
        self, market: str, start: DateLike, end: DateLike, at: Labels | None = None
    ) -> Correction:
        """Withdraw the quotes of those days, or only those of the instruments `at`."""
        span(start, end)
        first, last, names = day_of(start, "start"), day_of(end, "end"), instruments(at)
        query = {"from": first, "to": last, "at": names}
        route = Route(market_path(market_name(market), "withdraw"), query)
        operation = partial(corrections.withdraw, market=market, first=first, last=last, at=names)
        return _told(self._backend.correct(route, operation))

    @plain_errors
    def confirm(self, market: str, date: DateLike, at: Labels | None = None) -> Correction:
        """Force in the quotes that were set aside that day, or only those `at`."""
        day, names = day_of(date, "date"), instruments(at)
        route = Route(market_path(market_name(market), "confirm"), {"date": day, "at": names})
        operation = partial(corrections.confirm, market=market, date=day, at=names)
        return _told(self._backend.correct(route, operation))

    def close(self) -> None:
        """Give up the connections. Curves and frames stay usable."""
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Desk {self._backend.name}>"

    def _by_day(
        self,
        market: str,
        name: str,
        view: DailyView,
        period: Period,
        date: dt.date | None,
        query: Mapping[str, Any] | None = None,
    ) -> Table:
        def read(db: Connection, markets: Markets) -> Table:
            page = paging.read_page(db, markets, market, view, period, date)
            stale_from = page.market and page.market.outdated_from
            notes = [*page.table.notes, *([stale_note(stale_from)] if stale_from else [])]
            return Table(page.table.columns, page.table.rows, notes)

        query = {"from": period.first, "to": period.last, "date": date, **(query or {})}
        route = Route(market_path(market_name(market), name), query, paged=True)
        return self._backend.table(route, read)


def _if_queued(done: Ingested | Correction) -> list[str]:
    is_queued = done.status == "queued"
    return [f"the server has load {done.load}, but its results are not ready yet"] * is_queued


def _told(done: Correction) -> Correction:
    left = [f"left, as others have sent them since: {counted(done.left, 'quote')}"]
    lost = [lost_days_note(done)] * bool(done.lost_days)
    warn([*left * bool(done.left), *lost, *_if_queued(done)])
    return done
