"""Publishers' real histories as messages, for tests and benchmarks."""

from functools import cache
from pathlib import Path

from curvestream.cli.files import FileOptions, read_days, read_files
from curvestream.markets.builtin import BUILTIN
from curvestream.markets.config import Config

FILES = {
    "us-treasury": "us/treasury_par_1990_2024.csv",
    "euro-aaa": "euro/ecb_portal_SR_*.csv",
    "br-di1": "brazil/di1_2018_2023.csv.gz",
    "uk-gilt": "uk/glc_nominal_*.xlsx",
    "jp-jgb": "japan/jgbcme_2019.csv",
    "us-treasury-bonds": "bonds/us_fedinvest_2010_2012.csv.gz",
    "de-bund": "bonds/de_bunds_2008-01-30.csv",
}

# name: the file, and the market that it is read as
_MORE_FILES = {
    "H.15": ("us/frb_h15_1962_2024.csv", "us-treasury"),
    "Treasuries 2023": ("us/treasury_par_2023.csv", "us-treasury"),
    "Treasuries 2026": ("us/treasury_par_2026.csv", "us-treasury"),
    "Fed zero curve": ("us/fed_gsw_zero_1990_2015.csv.gz", "zero"),
    "us-tips": ("us/treasury_real_2003_2023.csv", "us-tips"),
    "usd-sofr": ("swaps/sofr_ois_2018_2022.csv.gz", "usd-sofr"),
}


def every_history(data_folder):
    """The name, the market and the messages of each that is longer than a day."""
    for name in FILES:
        if len(messages := history(data_folder, name)) > 1:
            yield name, BUILTIN[name], messages
    for name, (path, market) in _MORE_FILES.items():
        options = FileOptions(market=market)
        yield name, *read_days([Path(data_folder) / path], options, Config().markets)


def history(data_folder, market_name):
    """One closing message for each date, oldest first."""
    return list(_read(Path(data_folder), market_name))


@cache
def _read(data_folder, market_name):
    files = sorted(data_folder.glob(FILES[market_name]))
    assert files, f"{data_folder} lacks {FILES[market_name]}"
    return read_files(files, FileOptions(market=market_name), Config().markets).messages
