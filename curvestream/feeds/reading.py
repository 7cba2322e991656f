"""From files to messages: unpack, split into cells, recognise, read the tables, merge."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.feeds.files.delimited import delimited_grid
from curvestream.feeds.files.encodings import decode_text
from curvestream.feeds.files.grid import Grid, NotATable
from curvestream.feeds.files.markup import is_html, is_xml
from curvestream.feeds.files.parquet import is_parquet, parquet_grid
from curvestream.feeds.files.unpacking import InputFile, unpack
from curvestream.feeds.files.workbooks import workbook_grids
from curvestream.feeds.findings import Findings
from curvestream.feeds.merging import MergedFiles, one_message_a_day
from curvestream.feeds.message_files import holds_messages, read_messages
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.publishers.england import choose_sheets
from curvestream.feeds.publishers.formats import recognised, xml_grid
from curvestream.feeds.tables.bonds import read_bonds
from curvestream.feeds.tables.days import QuotesByDay
from curvestream.feeds.tables.description import describe
from curvestream.feeds.tables.layouts import find_tables
from curvestream.feeds.tables.mids import put_mids
from curvestream.feeds.tables.rates import read_rates
from curvestream.feeds.tables.rows import dated_rows
from curvestream.feeds.tables.selection import Selection
from curvestream.feeds.tables.table import QuoteTable
from curvestream.feeds.tables.ticks import TicksOfTable, time_column
from curvestream.markets.builtin import BUILTIN, is_users_own
from curvestream.markets.config import Markets
from curvestream.markets.market import Market
from curvestream.messages.incoming import Message
from curvestream.messages.validation import Refused

# In an archive, a file with no table is passed over, unless its name promised one.
_TABLE_ENDINGS = (".csv", ".tsv", ".gz")
_MESSAGES = "messages"
_MOST_REASONS = 5  # one for each sheet


class MarketNeeded(InputError):
    """A table names no market, and none was given. It `holds` "rates" or "bonds"."""

    def __init__(self, text: str, holds: str = "rates") -> None:
        self.holds = holds
        super().__init__(text)


class ParsedFiles(Struct, frozen=True):
    messages: list[Message | Refused]  # only a file of messages has refused ones
    findings: Findings
    origins: set[str]  # the publishers that were recognised; "" for anyone else

    @property
    def has_message_file(self) -> bool:
        return _MESSAGES in self.origins


def read_quotes(
    documents: Iterable[InputFile], options: ReadOptions, markets: Markets, moment: dt.datetime
) -> ParsedFiles:
    """Read them all, or raise `InputError`. Dates are judged as at `moment`."""
    if options.market is not None:
        markets[options.market]  # an unknown name is an error, whatever the files hold
    reader = _Reader(options, markets, moment)
    for document in documents:
        reader.read(document)
    return reader.finish()


def days_of_one_market(parsed: ParsedFiles, options: ReadOptions, places: str) -> list[Message]:
    """One message for each date, oldest first. `places` names the files in an error."""
    findings = parsed.findings
    findings.problems += [m.detail for m in parsed.messages if isinstance(m, Refused)]
    findings.refuse_problems()
    messages = [m for m in parsed.messages if isinstance(m, Message)]
    if any(message.time for message in messages):
        raise InputError(
            f"{places}: these are ticks, and this command needs closing "
            "quotes: `ingest` the ticks, and `quotes` then prints each day's close"
        )
    days = one_message_a_day(m for m in messages if options.market in (None, m.market))
    names = sorted({day.market for day in days})
    if not names:
        raise InputError("\n".join([str(no_quotes(places, options)), *findings.lines()]))
    if len(names) > 1:
        raise InputError(f"the files hold several markets ({', '.join(names)}); give one at a time")
    return days


def no_quotes(places: str, options: ReadOptions) -> InputError:
    period = " in the period of --from and --to" if options.first or options.last else ""
    return InputError(f"{places}: no quotes{period}")


class _Reader:
    def __init__(self, options: ReadOptions, markets: Markets, moment: dt.datetime) -> None:
        self._options, self._markets, self._moment = options, markets, moment
        self._findings = Findings(options.skip_bad)
        self._messages: list[Message | Refused] = []
        self._merged: dict[str, MergedFiles] = {}
        self._origins: set[str] = set()
        self._selection, self._met_workbook = Selection(options), False

    def read(self, outer: InputFile) -> None:
        passed_over: list[NotATable] = []
        found = len(self._findings.understood)
        for document in unpack(outer):
            try:
                self._read_document(document)
            except NotATable as error:
                if not document.in_archive or document.place.lower().endswith(_TABLE_ENDINGS):
                    raise
                passed_over.append(error)
        if len(self._findings.understood) == found:
            empty = NotATable(f"{outer.place}: the archive is empty")
            raise passed_over[0] if passed_over else empty
        for reason in passed_over:
            self._findings.note(f"passed over {reason}")

    def finish(self) -> ParsedFiles:
        self._selection.refuse_unused()
        if self._options.sheet and not self._met_workbook:
            raise InputError("--sheet: none of the files is a workbook")
        self._findings.refuse_problems()
        self._flush_tables()
        return ParsedFiles(self._messages, self._findings, self._origins)

    def _read_document(self, document: InputFile) -> None:
        place = document.place
        if document.is_workbook:
            self._met_workbook = True
            self._read_tables(place, workbook_grids(document, self._options.sheet, choose_sheets))
            return
        if is_parquet(document.content):
            self._read_tables(place, [parquet_grid(document.content, place)])
            return
        text, encoding = decode_text(document.content, place)
        if not text or text.isspace():
            raise NotATable(f"{place}: it is empty")
        if is_html(text):
            raise NotATable(f"{place}: this is an HTML page, perhaps of an error, and not a table")
        if is_xml(text):
            self._read_tables(place, [xml_grid(text.lstrip(), place)])
        elif holds_messages(text, place):
            self._read_messages(text, place)
        else:
            self._read_tables(place, [delimited_grid(text, place, encoding)])

    def _read_messages(self, text: str, place: str) -> None:
        self._flush_tables()  # so that the files take effect in the order given
        messages = list(read_messages(text, place, self._options, self._markets, self._moment))
        wanted = self._options.market
        if wanted and any(isinstance(m, Message) and m.market != wanted for m in messages):
            self._findings.note(f"{place}: messages name their own market, whatever --market says")
        self._messages += messages
        self._origins.add(_MESSAGES)
        self._findings.understood.append(f"{place}: messages, taken as they are")

    def _read_tables(self, place: str, grids: Iterable[Grid]) -> None:
        """The sheets of one workbook, or the one grid of any other file."""
        gathered: dict[str, QuotesByDay] = {}
        passed_over: list[NotATable] = []
        whole_days, found = False, len(self._findings.understood)
        for grid in grids:
            try:
                grid = self._recognised(self._selection.applied(grid))
                tables = list(find_tables(grid, self._likely_market(grid)))
            except NotATable as error:
                passed_over += [error] if grid.rows else []
                continue
            for table in tables:
                market = self._market_of(table)
                if market.name not in gathered:
                    gathered[market.name] = self._no_days_yet(market)
                try:
                    self._read_table(table, grid.form, gathered[market.name])
                except NotATable as error:
                    passed_over.append(error)
            whole_days = grid.origin.whole_days
            self._origins.add(grid.origin.name)
            self._findings.left_out += Counter(grid.left_out)
        if len(self._findings.understood) == found:
            reasons = "\n".join(map(str, passed_over[:_MOST_REASONS]))
            raise NotATable(reasons or f"{place}: it is empty")
        for reason in passed_over:
            self._findings.note(f"passed over {reason}")
        for name, days in gathered.items():
            self._merged[name].add(days, whole_days)

    def _recognised(self, grid: Grid) -> Grid:
        try:
            return replace(recognised(grid), unfinished_line=grid.unfinished_line)
        except NotATable:  # a publisher's other curve, which the user may have asked for
            if self._options.picks_data and self._options.market:
                return grid
            raise

    def _likely_market(self, grid: Grid) -> Market:
        """With none named, any serves to find the tables, whose layout the refusal needs."""
        if self._options.market:
            return self._markets[self._options.market]
        return self._markets.get(grid.origin.market or "", BUILTIN["zero"])

    def _no_days_yet(self, market: Market) -> QuotesByDay:
        merged = self._merged.setdefault(market.name, MergedFiles(market, self._findings))
        return QuotesByDay(market, merged.bonds, self._moment, self._findings)

    def _read_table(self, table: QuoteTable, form: str, days: QuotesByDay) -> None:
        dated = dated_rows(table, days.market, self._options, self._findings)
        put_mids(table, dated, self._findings)
        if "id" in table.roles and table.layout == "bonds" and form.startswith("CP1252"):
            ids = (cells[table.roles["id"]] for _, _, cells in dated.rows)
            if doubtful := next((bond for bond in ids if not bond.isascii()), None):
                advice = f'if the id "{doubtful}" is garbled, save the file as UTF-8'
                self._findings.note(f"{table.place}: read as Windows-1252; {advice}")
        if self._options.face and table.layout != "bonds":
            self._findings.note(f"{table.place}: this is a table of rates, so --face is not used")
        read = read_bonds if table.layout == "bonds" else read_rates
        if (times := time_column(table, dated)) is None:
            unit = read(table, dated, days, self._options, self._findings)
        else:
            merged, form = self._merged[days.market.name], f"{form}, ticks"
            found = TicksOfTable(days.market, merged.bonds, self._moment, self._findings)
            unit = read(table, dated, found, self._options, self._findings)
            merged.ticks += found.ticks(table, dated, times, unit)
        self._findings.understood.append(describe(table, form, dated, unit, days.market))

    def _market_of(self, table: QuoteTable) -> Market:
        name, own = self._options.market or table.origin.market, table.origin.market
        holds, column = (
            ("bonds", "clean_price") if table.layout == "bonds" else ("rates", "rate_pct")
        )
        fitting = [
            market.name for market in self._markets.values() if column in market.kind.columns
        ]
        if self._options.unpriced and holds == "rates":
            raise NotATable(f"{table.place}: this is a table of rates")
        choices = f"--market, one of {', '.join(fitting[:20])}"
        if name is None:
            raise MarketNeeded(
                f"{table.place}: the file does not say which market it is for; give {choices}",
                holds,
            )
        if self._options.market is None and (
            name not in self._markets or is_users_own(self._markets[name])
        ):
            what = "real yields" if table.origin.is_real else holds
            raise InputError(
                f"{table.place}: these are {what}, and {name} is not the built-in market; "
                f"give {choices}"
            )
        market = self._markets[name]
        if column not in market.kind.columns:
            raise InputError(
                f"{table.place}: this is a table of {holds}, but {name} is quoted in "
                f"{market.quotes}; give another {choices}"
            )
        if own and own != name and not table.origin.is_real:  # real yields get their own note
            self._findings.note(f"{table.place}: a file for {own} is taken as {name}")
        return market

    def _flush_tables(self) -> None:
        for merged in self._merged.values():
            self._messages += merged.messages(self._moment)
        self._merged.clear()
