"""A file beyond a limit is refused before it takes much memory."""

import gzip
import subprocess
import sys
import zipfile

import pytest

from curvestream.errors import InputError
from testbed.files import read, workbook, zipped

TABLE = b"date,1Y\n2024-03-13,3.81\n"
CAPPED = """
import resource, sys
from curvestream.cli.main import main
resource.setrlimit(resource.RLIMIT_DATA, (600_000_000, 600_000_000))
main(["ingest", sys.argv[1], "--market", "zero"])
"""


def gzip_bomb():
    return gzip.compress(b"0" * 10_000_000) * 500


def far_cell():
    def stray(book):
        book["Rates"]["ZZ1000000"] = 1

    return workbook({"Rates": [["date", "1Y"]]}, stray)


def far_cell_in_ods():
    cell = '<table:table-cell office:value-type="float" table:number-columns-repeated="1000"/>'
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    return zipped({"META-INF/manifest.xml": "", "content.xml": f"<table:table>{row}</table:table>"})


def zip_that_declares(size):
    content = bytearray(zipped({"a.csv": TABLE * 1000}))
    directory = content.index(zipfile.stringCentralDir)
    content[directory + 24 : directory + 28] = size.to_bytes(4, "little")
    return bytes(content)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize("make", [gzip_bomb, far_cell])
def test_a_small_file_that_unfolds_to_gigabytes_is_refused_within_600_mb(make, tmp_path):
    (tmp_path / "rates").write_bytes(make())
    command = [sys.executable, "-c", CAPPED, "rates"]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert outcome.stderr.startswith("error: rates") and "over the limit" in outcome.stderr


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: zip_that_declares(2**31), "bytes after unpacking"),
        (lambda: zip_that_declares(10), "damaged"),
        (lambda: gzip.compress(zipped({"a": zipped({"b": gzip.compress(TABLE)})})), "3 archives"),
        (lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")), "files in an archive"),
        (lambda: b"date" + b",1Y" * 2000 + b"\n", "2,000 columns"),
        (lambda: TABLE + b"\n" * 3_000_000, "3,000,000 rows"),
        (lambda: TABLE + b"," * 25_000_000, "25,000,000 cells"),
        (lambda: TABLE + b"x" * 2_000_000, "characters in a line"),
        (far_cell_in_ods, "25,000,000 cells"),
        (lambda: '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        (lambda: "<BC_10YEAR>" * 101 + "</BC_10YEAR>" * 101, "100 levels"),
        (
            lambda: "date,tenor,rate\n" + "".join(f"2024-03-13,{n}D,3\n" for n in range(5001)),
            "5,000 quotes on 2024-03-13",
        ),
    ],
)
def test_each_limit_is_named(make, words):
    with pytest.raises(InputError, match=words):
        read(make())
