"""The wheel holds the whole product, and works away from the checkout."""

import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from testbed.servers import Server

ROOT = Path(__file__).parents[1]


def test_the_wheel_makes_a_store_and_serves_its_page(tmp_path, sqlite_url, monkeypatch):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = {name for name in archive.namelist() if name.startswith("curvestream/")}
    files = (path for path in (ROOT / "curvestream").rglob("*") if path.is_file())
    assert packed == {p.relative_to(ROOT).as_posix() for p in files if "__pycache__" not in p.parts}

    monkeypatch.chdir(tmp_path)
    page = tmp_path / "site/curvestream/api/page/static/index.html"
    page.write_text(page.read_text() + "<!-- from the wheel -->")
    with Server(sqlite_url, tmp_path, PYTHONPATH=str(tmp_path / "site")) as server:
        assert "from the wheel" in server.http.get("/").text
        assert server.http.get("/v1/markets").is_success
