"""The manual's examples run, and it leaves out no command or setting.

Blocks marked `sh` and `python` are run in a page's order. One marked `toml` is saved as desk.toml,
and one marked `csv` as quotes.csv. Each line of one marked `output` must have been printed by the
block before it, but for spacing and with `…` for anything. `make manual` checks the links.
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
RUNNABLE = {"sh", "python", "toml", "json", "csv", "output"}


def examples(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] in RUNNABLE]


def name_of(page):
    return str(page.relative_to(ROOT))


def not_printed(expected, printed):
    """The first line of `expected` that is not among those printed, in that order."""
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for line in expected.splitlines():
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("…")))
        if not any(re.fullmatch(pattern, one) for one in lines):
            return line
    return None


def test_output_that_differs_is_noticed():
    assert not_printed("a  1.2…\nb …", "title\na 1.25\nb 2 3") is None
    assert not_printed("a 1.2", "a 1.25") == "a 1.2"
    assert not_printed("b\na", "a\nb") == "a"


@pytest.fixture(scope="module")
def filled_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("docs") / "curvestream.db"
    main(["ingest", str(ROOT / "examples/rates.csv"), "--market=par", f"--db=sqlite:///{path}"])
    return path


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=name_of)
def test_a_pages_examples_run_in_order(page, filled_store, cli, capsys):
    shutil.copytree(ROOT / "examples", "examples")
    if page.name not in ("README.md", "tutorial.md"):  # their readers start with nothing
        shutil.copy(filled_store, ".")
    names, printed = {}, ""
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "output":
            assert not_printed(code, printed) is None, printed
        elif language == "json":
            json.loads(code)
        elif language == "csv":
            Path("quotes.csv").write_text(code)
        elif language == "toml":
            Path("desk.toml").write_text(code)
            load_config(Path("desk.toml"))
        else:
            printed = ""
            for line in code.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    assert words[0] == "curvestream", line
                    outcome = cli(*words[1:])
                    assert outcome.code == 0, f"{line}\n{outcome.err}"
                    printed += outcome.err + outcome.out
    for made in re.findall(r"Open `(\w+\.html)`", page.read_text()):
        assert "Plotly.newPlot" in Path(made).read_text()


def test_the_files_that_contributors_are_sent_to_exist():
    files = [
        path.as_posix() for top in ("curvestream", "ops") for path in (ROOT / top).rglob("*.py")
    ]
    pages = ROOT / "CONTRIBUTING.md", DOCS / "methods/architecture.md"
    named = {name for page in pages for name in re.findall(r"`([\w/]+\.py)`", page.read_text())}
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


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
