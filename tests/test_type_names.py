import ast
from collections import defaultdict
from pathlib import Path

import curvestream

ROOT = Path(curvestream.__file__).parent


def type_names(path):
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "TypeAlias":
            yield node.target.id


def test_no_public_type_name_is_used_twice():
    homes = defaultdict(list)
    for path in sorted(ROOT.rglob("*.py")):
        for name in type_names(path):
            homes[name].append(str(path.relative_to(ROOT)))
    assert homes["StateSpace"] == ["models/filters/state_space.py"]
    assert {name: paths for name, paths in homes.items() if paths[1:] and name[0] != "_"} == {}
