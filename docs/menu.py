"""A MkDocs hook: the list of pages in index.md is also the site's menu."""

import re
from pathlib import Path

ENTRY = re.compile(r"^( *)- (?:\[(.+)\]\((.+)\)|(.+))$", re.MULTILINE)


def on_config(config):
    config.nav = [{"Contents": "index.md"}]
    section = []
    index = Path(config.docs_dir, "index.md").read_text(encoding="utf-8")
    for indent, title, page, heading in ENTRY.findall(index):
        if heading:
            section = []
            config.nav.append({heading: section})
        else:
            (section if indent else config.nav).append({title: page})
