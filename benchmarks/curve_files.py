"""The publishers' files that the curve benchmarks read."""

import datetime as dt
import os
import sys
from pathlib import Path

from curvestream.cli.files import FileOptions, read_files
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Config
from testbed.histories import FILES

_MARKETS = "br-di1", "us-treasury", "euro-aaa", "uk-gilt", "jp-jgb"
# name: the market, its files, and the last day to read
_HISTORIES = {name: (name, FILES[name], None) for name in _MARKETS} | {
    "h15-to-1989": ("us-treasury", "us/frb_h15_1962_2024.csv", dt.date(1989, 12, 31)),
    "treasury-2026": ("us-treasury", "us/treasury_par_2026.csv", None),
}


def data_folder():
    return Path(os.environ["CURVESTREAM_TEST_DATA"])


def read_history(name):
    market, pattern, last = _HISTORIES[name]
    files, options = sorted(data_folder().glob(pattern)), FileOptions(market=market, last=last)
    return BUILTIN[market], read_files(files, options, Config().markets).messages


def histories():
    """(name, market, messages) of the histories named on the command line, or of all."""
    for name in sys.argv[1:] or _HISTORIES:
        yield name, *read_history(name)
