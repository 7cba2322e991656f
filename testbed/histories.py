"""Publishers' real histories as messages, for tests and benchmarks."""

from functools import cache
from pathlib import Path

from curvestream.cli.files import FileOptions, read_files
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


def history(data_folder, market_name):
    """One closing message for each date, oldest first."""
    return list(_read(Path(data_folder), market_name))


@cache
def _read(data_folder, market_name):
    files = sorted(data_folder.glob(FILES[market_name]))
    assert files, f"{data_folder} lacks {FILES[market_name]}"
    return read_files(files, FileOptions(market=market_name), Config().markets).messages
