"""Dates. The order of day and month is settled for a whole table at once, never cell by cell."""

import calendar
import datetime as dt
import re
from collections.abc import Collection
from contextlib import suppress

from curvestream.errors import InputError
from curvestream.feeds.cells.words import folded, vocabulary
from curvestream.feeds.options import DateOrder

type _Parts = tuple[str, str, str] | None  # year, month and day

# A year of two digits falls in the hundred years from this one.
FIRST_SHORT_YEAR = 1950

# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTHS = vocabulary(
    {
        "1": "jan january januar janv janvier ene enero janeiro gen gennaio januari",
        "2": "feb february februar fev fevr fevrier febrero fevereiro febbraio februari",
        "3": "mar march mrz marz maerz mars marzo marco mrt maart",
        "4": "apr april avr avril abr abril aprile",
        "5": "may mai mayo maio mag maggio mei",
        "6": "jun june juni juin junio junho giu giugno",
        "7": "jul july juli juil juillet julio julho lug luglio",
        "8": "aug august aout ago agosto augustus",
        "9": "sep sept september septembre septiembre set setembro settembre",
        "10": "oct october okt oktober octobre octubre out outubro ott ottobre",
        "11": "nov november novembre noviembre novembro",
        "12": "dec december dez dezember decembre dic diciembre dezembro dicembre",
    }
)
_ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_LONGEST = 60

_TIME = re.compile(
    r"(?:t|,? |(?<=[0-9]{4}):)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?(?: ?(?P<half>[ap])m)?"
    r"(?: ?(?P<zone>z|utc|gmt|[a-z]{1,3}t))?(?: ?(?P<hours>[-+][0-9]{2}):?(?P<minutes>[0-9]{2})?)?$"
)
# Hours ahead of UTC. An abbreviation that several zones share, such as CST, is ignored.
_ZONES = vocabulary(
    {"0": "z utc gmt", "-5": "est", "-4": "edt", "-3": "brt", "1": "cet", "2": "cest", "9": "jst"}
)
_MIDNIGHT = dt.time()
_UNIX_TIME = re.compile(r"(1[0-9]{9}|[3-9][0-9]{8})(?:[0-9]{3})?")  # in seconds or milliseconds
_MONTH = re.compile(
    r"(?P<year>(?:19|20)[0-9]{2})(?:[-/m年]|(?=[0-9]{2}$))(?P<month>[0-9]{1,2})月?"
    r"|(?P<month_first>[0-9]{1,2}|[a-z]+)\.?[-/ ]?(?<![0-9])(?P<year_last>[0-9]{4}|[0-9]{2})"
    r"|(?P<year_first>[0-9]{4})[- ](?P<month_name>[a-z]+)"
)
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?|[a-z-]+\.?,) (?=\w)")
_NUMERIC = re.compile(r"([0-9]{1,4}) ?([-/. ]) ?([0-9]{1,2}) ?\2 ?([0-9]{1,4})\.?")
_YEAR_FIRST = re.compile(
    r"([0-9]{4})[年년]? ?([0-9]{2}|[0-9](?=[月월]))[月월]? ?([0-9]{1,2})[日일]?"
)
_ERA = re.compile(
    rf"({'|'.join(_ERAS)}) ?([0-9]{{1,2}}|元)[./年]([0-9]{{1,2}})[./月]([0-9]{{1,2}})日?"
)
_SERIAL = re.compile(r"([1-7][0-9]{4})(?:[.,][0-9]+)?")
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")


def parse_date(
    cell: str, order: DateOrder | None, first_year: int = FIRST_SHORT_YEAR
) -> dt.date | None:
    """`order` counts only for a cell that does not show its own, such as 01/02/2024."""
    if len(cell) > _LONGEST:
        return None
    text = _bare(cell)
    if serial := _SERIAL.fullmatch(text):
        return _SPREADSHEET_EPOCH + dt.timedelta(days=int(serial[1]))
    return _date(_year_month_day(text, order), first_year)


def parse_stamp(cell: str, order: DateOrder | None, zone: dt.tzinfo | None) -> dt.date | None:
    """A quote's date. A time that states its offset from UTC falls on its day in `zone`.

    Midnight is how programs write a plain date, so it stays on its day.
    """
    if len(cell) == 10 and cell[4] == cell[7] == "-":  # most dates, at a tenth of the cost
        with suppress(ValueError):
            return dt.date.fromisoformat(cell)
    if iso := _iso_time(cell):
        return (
            iso.astimezone(zone) if zone and iso.tzinfo and iso.time() != _MIDNIGHT else iso
        ).date()
    if unix := _UNIX_TIME.fullmatch(cell):
        moment = dt.datetime.fromtimestamp(int(unix[1]), dt.UTC)
        return (moment.astimezone(zone) if zone and moment.time() != dt.time() else moment).date()
    date = parse_date(cell, order)
    if date is None or zone is None or ":" not in cell or not 1 < date.year < dt.MAXYEAR:
        return date
    time = _time_on(date, _TIME.search(folded(cell)))
    return (
        time.astimezone(zone).date() if time and time.tzinfo and time.time() != _MIDNIGHT else date
    )


def parse_time(cell: str, order: DateOrder | None, date: dt.date) -> dt.datetime | None:
    """A tick's time, with its zone if it states one. A bare time of day falls on `date`."""
    if time := _iso_time(cell):
        return time
    if _UNIX_TIME.fullmatch(cell):
        return dt.datetime.fromtimestamp(int(cell) / (1000 if len(cell) > 10 else 1), dt.UTC)
    if bare := _TIME.match(f" {folded(cell)}"):
        return _time_on(date, bare)
    day = parse_date(cell, order)
    return _time_on(day, _TIME.search(folded(cell))) if day else None


def _iso_time(cell: str) -> dt.datetime | None:
    """Most times, at a twentieth of the cost."""
    if len(cell) > 15 and cell[4] == cell[7] == "-" and cell[13] == ":":
        try:
            time = dt.datetime.fromisoformat(cell)
        except ValueError:
            return None
        return time if 1 < time.year < dt.MAXYEAR else None
    return None


def _time_on(date: dt.date, time: re.Match[str] | None) -> dt.datetime | None:
    if time is None or not 1 < date.year < dt.MAXYEAR:
        return None
    hour, zone = int(time["hour"]), None
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] == "p" else 0)
    if hours_ahead := time["hours"] or _ZONES.get(time["zone"] or ""):
        minutes_ahead = int(time["minutes"] or 0) * (-1 if hours_ahead.startswith("-") else 1)
        offset = dt.timedelta(hours=int(hours_ahead), minutes=minutes_ahead)
        if abs(offset) >= dt.timedelta(days=1):
            return None
        zone = dt.timezone(offset)
    seconds = float((time["second"] or "0").replace(",", "."))
    clock = dt.timedelta(hours=hour, minutes=int(time["minute"]), seconds=seconds)
    return dt.datetime.combine(date, _MIDNIGHT, zone) + clock


def month_ends(cells: Collection[str]) -> dict[str, dt.date]:
    """The last day of each cell that is a month, such as 2024-03, 2024M03 or Mar 2024."""
    ends = {cell: end for cell in cells if (end := _month_end(cell))}
    # Mar-13, Mar-14 and Mar-15 are more likely days with no year than a month in three years.
    short = [end for cell, end in ends.items() if not re.search("[0-9]{4}", cell)]
    if short and len({end.month for end in short}) < min(len({end.year for end in short}) + 1, 12):
        return {}
    return ends


def looks_like_period(cell: str) -> bool:
    """A date or a month, as the first cell of a row of quotes is."""
    return looks_like_date(cell) or bool(_month_end(cell) or _UNIX_TIME.fullmatch(cell))


def _month_end(cell: str) -> dt.date | None:
    if len(cell) > _LONGEST or not (match := _MONTH.fullmatch(folded(cell))):
        return None
    year = match["year"] or match["year_last"] or match["year_first"]
    month = match["month"] or match["month_first"] or match["month_name"]
    if month.isdigit() and len(year) == 2:  # 03/24 could be a day, and 99-16 is a price
        return None
    first = _date(
        (year, month if month.isdigit() else _MONTHS.get(month, "0"), "1"), FIRST_SHORT_YEAR
    )
    return first and first.replace(day=calendar.monthrange(first.year, first.month)[1])


def looks_like_date(cell: str) -> bool:
    """In any order. A spreadsheet's day number does not count: it looks like any number."""
    return not _SERIAL.fullmatch(cell) and any(parse_date(cell, order) for order in _ORDERS)


def settle_order(cells: Collection[str], usual: DateOrder | None, place: str) -> DateOrder | None:
    """The order that reads the most of these cells, or None if they need none.

    A tie goes to the publisher's `usual` order, or to the day first where points part the
    numbers, as no country puts the month first then. Any other tie is refused.
    """
    matches = {cell: _NUMERIC.fullmatch(_bare(cell)) for cell in cells if not cell[:4].isdigit()}
    open_cells = {cell: match for cell, match in matches.items() if match and len(match[1]) < 4}
    readings = {
        order: [_date(_arranged(match, order), FIRST_SHORT_YEAR) for match in open_cells.values()]
        for order in _ORDERS
    }
    dates = {order: [date for date in read if date] for order, read in readings.items()}
    most = max(map(len, dates.values()))
    if not most:
        return None
    fitting = [order for order in _ORDERS if len(dates[order]) == most]
    if "dmy" in fitting and "mdy" in fitting and all("." in cell for cell in open_cells):
        fitting.remove("mdy")
    if usual in fitting:
        return usual
    # 13/03/24 can nearly always be read year first too. That is a rival only if it brings the
    # dates closer together.
    spans = {order: max(dates[order]) - min(dates[order]) for order in fitting}
    if len(fitting) > 1 and "ymd" in fitting and spans["ymd"] >= spans[fitting[0]]:
        fitting.remove("ymd")
    for position, cell in enumerate(open_cells):
        meanings = {order: readings[order][position] for order in fitting}
        if len(set(meanings.values())) > 1:
            dates_meant = " or ".join(str(date or "a mistake") for date in meanings.values())
            flags = " or ".join(f"--date-order {order}" for order in meanings)
            raise InputError(f'{place}: "{cell}" could be {dates_meant}; say which with {flags}')
    return fitting[0]


def _date(parts: _Parts, first_year: int) -> dt.date | None:
    if parts is None or len(parts[0]) not in (2, 4):
        return None
    year = int(parts[0])
    if len(parts[0]) == 2:
        year = first_year + (year - first_year) % 100
    try:
        return dt.date(year, int(parts[1]), int(parts[2]))
    except ValueError:
        return None


def _bare(cell: str) -> str:
    """Without the weekday and the time of day."""
    text = folded(cell[: 2 * _LONGEST])
    text = _TIME.sub("", text) if ":" in text else text
    return text if text[:1].isdigit() else _WEEKDAY.sub("", text)


def _year_month_day(text: str, order: DateOrder | None) -> _Parts:
    if numeric := _NUMERIC.fullmatch(text):
        return _arranged(numeric, order)
    if (compact := _YEAR_FIRST.fullmatch(text)) and not (text.isdigit() and len(text) != 8):
        return compact[1], compact[2], compact[3]
    if era := _ERA.fullmatch(text):
        return str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), era[3], era[4]
    return _with_month_name(text, order)


def _arranged(numeric: re.Match[str], order: DateOrder | None) -> _Parts:
    first, _, second, third = numeric.groups()
    if len(first) == 4 or order == "ymd":
        return (first, second, third) if len(third) <= 2 else None
    if order is None:
        return None
    return (third, second, first) if order == "dmy" else (third, first, second)


def _with_month_name(text: str, order: DateOrder | None) -> _Parts:
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th|er)\b|\b(?:de|of)\b", " ", text)
    words, numbers = re.findall(r"[^\W0-9_]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or words[0] not in _MONTHS or len(numbers) != 2:
        return None
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) <= 2)
    year, day = numbers if year_first else numbers[::-1]
    return year, _MONTHS[words[0]], day
