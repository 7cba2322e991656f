"""The manual's examples run, and it leaves out no command or setting.

Blocks marked `sh` and `python` are run in a page's order. One marked `toml` is saved as desk.toml,
and one marked `csv` as quotes.csv. `make manual` checks the links within the manual.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from markdown.extensions.toc import slugify
from mkdocs.commands.build import build
from mkdocs.config import load_config as load_site

from curvestream.cli.main import _COMMANDS, main
from curvestream.markets.config import load_config
from curvestream.markets.market import Market

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
OUTSIDE = [ROOT / "README.md", ROOT / "CONTRIBUTING.md"]
PAGES = [*OUTSIDE, *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNABLE = {"sh", "python", "toml", "json", "csv"}


def examples(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] in RUNNABLE]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(scope="module")
def filled_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("docs") / "curvestream.db"
    main(["ingest", str(ROOT / "examples/rates.csv"), "--market=par", f"--db=sqlite:///{path}"])
    return path


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=name_of)
def test_a_pages_examples_run_in_order(page, filled_store, cli):
    shutil.copytree(ROOT / "examples", "examples")
    if page.name != "tutorial.md":  # its reader starts with nothing
        shutil.copy(filled_store, ".")
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "json":
            json.loads(code)
        elif language == "csv":
            Path("quotes.csv").write_text(code)
        elif language == "toml":
            Path("desk.toml").write_text(code)
            load_config(Path("desk.toml"))
        else:
            for line in code.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    assert words[0] == "curvestream", line
                    outcome = cli(*words[1:])
                    assert outcome.code == 0, f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", OUTSIDE, ids=name_of)
def test_links_into_the_manual_lead_to_files_and_headings_that_exist(page):
    prose = BLOCK.sub("", page.read_text())
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [slugify(heading, "-") for heading in headings], path


def test_the_built_manual_loads_nothing_from_another_host(tmp_path):
    build(load_site(str(ROOT / "mkdocs.yml"), site_dir=str(tmp_path)))
    remote = re.compile(r"""(?:\bsrc=|<link\b[^>]*\bhref=|url\(|@import )["']?(?:https?:)?//\S+""")
    files = [*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")]

    assert tmp_path / "tutorial.html" in files
    assert [found for file in files for found in remote.findall(file.read_text())] == []


def test_every_command_and_market_key_is_documented():
    def missing(names, page, form):
        return [name for name in names if form.format(name) not in (DOCS / page).read_text()]

    assert missing(_COMMANDS, "reference/commands.md", "`{}") == []
    assert missing(set(Market.__struct_fields__) - {"name"}, "reference/markets.md", "`{}`") == []
