"""pyproject.toml alone gives a working set of libraries."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DECLARED = {canonicalize_name(r.name): r for r in map(Requirement, PROJECT["dependencies"])}

LOADED_FOR_US = {"psycopg", "tzdata"}  # by SQLAlchemy and by zoneinfo
PRIVATE_NAMES_IN = {
    "stream/kafka/clients.py": ["kafka-python"],
    "stream/kafka/consumer.py": ["aiokafka", "faust-streaming", "mode-streaming"],
}
# Documented in spite of their underscore: those of named tuples and rows, and `os._exit`.
DOCUMENTED = {"_asdict", "_exit", "_field_defaults", "_fields", "_make", "_mapping", "_replace"}


@pytest.fixture(scope="module")
def modules():
    package = ROOT / "curvestream"
    return {
        path.relative_to(package).as_posix(): list(ast.walk(ast.parse(path.read_bytes())))
        for path in package.rglob("*.py")
    }


def foreign_imports(nodes):
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in node.names:
                parts = (start + name.name).split(".")
                if parts[0] not in {"curvestream", *sys.stdlib_module_names}:
                    yield parts


def test_what_is_imported_is_declared_and_nothing_else(modules):
    owners = packages_distributions()
    imported = {parts[0] for nodes in modules.values() for parts in foreign_imports(nodes)}
    needed = {canonicalize_name(owners[name][0]) for name in imported}
    assert needed | LOADED_FOR_US == DECLARED.keys()


def test_each_library_is_bounded_around_the_version_that_is_tested():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = (line.split("==") for line in lines if "==" in line)
    tested = {canonicalize_name(name): Version(version) for name, version in pins}
    private = {name for names in PRIVATE_NAMES_IN.values() for name in names}
    for name in DECLARED.keys() - {"tzdata"}:
        version, allowed = tested[name], DECLARED[name].specifier
        too_new = f"{version.major}.{version.minor + 1}" if name in private else "9999"
        assert version in allowed and too_new not in allowed, name


def test_a_librarys_private_names_are_used_in_one_module(modules):
    def private(names):
        return {name for name in names if name.startswith("_") and not name.startswith("__")}

    used, ours = {}, set(DOCUMENTED)
    for path, nodes in modules.items():
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        used[path] = private(node.attr for node in attributes)
        if path not in PRIVATE_NAMES_IN:
            assert not private(part for parts in foreign_imports(nodes) for part in parts), path
            ours |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
            functions = ast.FunctionDef, ast.AsyncFunctionDef
            ours |= {node.name for node in nodes if isinstance(node, functions)}
            ours |= {node.id for node in nodes if isinstance(node, ast.Name)}
    foreign = {path: names - ours for path, names in used.items() if names - ours}
    assert "_coordinator" in foreign["stream/kafka/consumer.py"]
    assert foreign.keys() <= PRIVATE_NAMES_IN.keys(), foreign
