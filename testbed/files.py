"""Small files made on the spot, and read without a store."""

import datetime as dt
import io
import zipfile

import openpyxl

from curvestream.feeds.files.unpacking import InputFile
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.reading import read_quotes
from curvestream.markets.config import Config

NOW = dt.datetime(2026, 12, 1, 12, tzinfo=dt.UTC)


def read(*contents, market="zero", **options):
    """The reading of these texts or bytes, as the files a.csv, b.csv and so on."""
    documents = [
        InputFile(f"{name}.csv", content.encode() if isinstance(content, str) else content)
        for name, content in zip("abcdefghijklm", contents, strict=False)
    ]
    return read_quotes(documents, ReadOptions(market=market, **options), Config().markets, NOW)


def rates(reading):
    return {
        str(message.date): {quote.instrument: quote.rate_pct for quote in message.quotes}
        for message in reading.messages
    }


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def england_workbook(day, rate, title="UK nominal spot curve", sheet="4. spot curve"):
    top = [[None, title], [], ["Maturity"], ["years:", 0.49999998, 1.0, 1.4999999], ["Refresh"] * 4]
    holiday = [day - dt.timedelta(days=1)]
    return workbook(
        {
            "2. fwd curve": [*top, [day, 9.0, 9.0, 9.0]],
            sheet: [*top, holiday, [day, None, rate, rate + 0.25]],
        }
    )


def b3_report(day, rates_by_ticker):
    reports = "".join(
        f"<PricRpt><TradDt><Dt>{day}</Dt></TradDt><SctyId><TckrSymb>{ticker}</TckrSymb></SctyId>"
        f'<FinInstrmAttrbts><AdjstdQtTax Ccy="BRL">{rate}</AdjstdQtTax>'
        "<PrvsAdjstdQtTax>1</PrvsAdjstdQtTax></FinInstrmAttrbts></PricRpt>\n"
        for ticker, rate in rates_by_ticker.items()
    )
    return f'<?xml version="1.0"?>\n<Document xmlns="urn:bvmf.052.01.xsd">\n{reports}</Document>'
