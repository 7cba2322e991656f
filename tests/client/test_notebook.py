import json
import subprocess
import sys
import tempfile

import pytest
import QuantLib as ql


@pytest.mark.filterwarnings("ignore::curvestream.CurvestreamWarning")
def test_the_notebook_runs_and_its_two_prices_agree(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(examples)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    names = {}
    with ql.SavedSettings():
        for cell in json.loads((examples / "notebook.ipynb").read_text())["cells"]:
            if cell["cell_type"] == "code":
                exec(compile("".join(cell["source"]), cell["id"], "exec"), names)
        theirs = names["swap"].NPV()
    with names["curvestream"].connect(next(tmp_path.glob("*/desk.db"))) as desk:
        ours = desk.price("swaps.csv", "usd-sofr", fixings="fixings.csv").set_index("id")
    assert ours.loc["new-10y", "pv"] == pytest.approx(theirs, abs=0.1)


def test_importing_the_package_loads_no_library():
    code = "import sys, curvestream; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "curvestream.errors" in loaded
    assert not {"numpy", "pandas", "httpx", "sqlalchemy", "msgspec"} & set(loaded)
