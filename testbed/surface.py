"""What programs may rely on, as lines of `owner: fact fact ...`. At each release, run:

    python -m testbed.surface > tests/released/VERSION.txt

Every later version must have all of a release's facts, and must require nothing more of a caller.
Facts that start with `requires=` are the exception: a requirement may be dropped.
"""

import inspect
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
import typing
from collections import defaultdict
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

import httpx
from prometheus_client import generate_latest

import curvestream
from curvestream.cli.main import build_app
from curvestream.markets.config import Config

_TOPICS = "quotes", "curves", "states", "alerts", "rejects"
_REQUIRES = "requires="


def surface():
    """The facts of the `curvestream` that is imported, by their owner."""
    facts = defaultdict(set)
    with _server() as http:
        for owner, fact in (*_python(), *_commands(build_app()), *_config(), *_served(http)):
            facts[owner].add(fact.replace(" ", ""))
    return facts


def breaks(released, current):
    """A line for each way in which a program written against the release could fail."""
    found = []
    for owner, facts in released.items():
        now = current.get(owner, set())
        found += [f"{owner}: lost {f}" for f in facts - now if not f.startswith(_REQUIRES)]
        found += [f"{owner}: now {f}" for f in now - facts if f.startswith(_REQUIRES)]
    return sorted(found)


def parse(text):
    lines = (line.partition(": ") for line in text.splitlines())
    return {owner: set(facts.split()) for owner, _, facts in lines}


def _python():
    for name in curvestream.__all__:
        yield "python", name
        yield from _object(name, value := getattr(curvestream, name))
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from ((f"python {name}", f"is={base.__name__}") for base in value.__mro__)
        elif inspect.isclass(value):
            yield from _members(name, value)


def _object(path, function):
    """A result's class is known by the call that returns it, as its name is not public."""
    if not callable(function) or (inspect.isclass(function) and issubclass(function, Exception)):
        return
    signature, owner = inspect.signature(function), f"python {path}(...)"
    for place, each in enumerate(p for p in signature.parameters.values() if p.name != "self"):
        if each.kind is not each.POSITIONAL_ONLY:
            yield owner, each.name
        if each.kind <= each.POSITIONAL_OR_KEYWORD:
            yield owner, f"{each.name}@{place}"
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield owner, _REQUIRES + each.name
        elif isinstance(each.default, str | int | float):
            yield owner, f"{each.name}={each.default}"
    yield from _results(f"{path}()", signature.return_annotation)


def _results(path, annotation):
    for kind in annotation, *typing.get_args(annotation):
        if inspect.isclass(kind) and kind.__module__.startswith("curvestream"):
            yield from _members(path, kind)


def _members(path, kind):
    fields = dict.fromkeys(re.findall(r"\bself\.(\w+)", inspect.getsource(kind)))
    for base in reversed(kind.__mro__):
        fields |= inspect.get_annotations(base)
    for name in sorted({*dir(kind), *fields}):
        if not name.startswith("_"):
            yield f"python {path}", name
            if path.count(".") < 2:
                yield from _results(f"{path}.{name}", fields.get(name))
                if inspect.isfunction(method := getattr(kind, name, None)):
                    yield from _object(f"{path}.{name}", method)


def _commands(app, owner="command"):
    for name in app:
        if not name.startswith("-"):
            yield owner, name
            yield from _commands(app[name], f"{owner} {name}")
    for each in app.assemble_argument_collection() if app.default_command else ():
        if each.children or not each.parse:
            continue
        yield from ((owner, name) for name in each.names if name.startswith("-"))
        yield from ((owner, f"${variable}") for variable in each.parameter.env_var or ())
        yield from ((owner, f"{each.name}={choice}") for choice in each.get_choices() or ())
        if each.index is not None:
            yield owner, f"@{each.index}"
        if each.required:
            yield owner, _REQUIRES + (each.name if each.index is None else f"@{each.index}")


def _config():
    markets = Config().markets
    yield from (("config", key) for key in Config.__struct_fields__)
    yield from (("config markets", name) for name in markets)
    yield from (("config markets.NAME", key) for key in markets["zero"].__struct_fields__)


def _served(http):
    document = http.get("/openapi.json").json()
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            yield from _route(f"{method.upper()} {path}", route, document)
    for topic in _TOPICS:
        schema = http.get(f"/schemas/{topic}.json").json()
        yield from _fields(f"message {topic}", schema, schema, incoming=topic == "quotes")
    package = Path(curvestream.__file__).parent
    for file in package.rglob("*.py"):  # the metrics of the worker and of `pull`
        if "prometheus_client" in file.read_text():
            import_module(".".join(file.relative_to(package.parent).with_suffix("").parts))
    metrics = http.get("/metrics").text + generate_latest().decode()
    for name, kind in re.findall(r"^# TYPE (curvestream_\w+) (\w+)", metrics, re.MULTILINE):
        if not name.endswith("_created"):
            yield "metrics", f"{name}:{kind}"


def _route(owner, route, document):
    yield "routes", owner.replace(" ", ":")
    for each in route.get("parameters", ()):
        yield owner, f"{each['in']}:{each['name']}"
        if each.get("required"):
            yield owner, _REQUIRES + each["name"]
    for content in route.get("requestBody", {}).get("content", {}).values():
        yield from _fields(f"{owner} body", content["schema"], document, incoming=True)
    for status, response in route["responses"].items():
        if status.startswith("2"):
            yield owner, status
            for media_type, content in response.get("content", {}).items():
                yield f"{owner} {status}", media_type
                yield from _fields(f"{owner} {status}", content.get("schema", {}), document)


def _fields(owner, schema, document, incoming=False, field=""):
    if "$ref" in schema:
        keys, schema = schema["$ref"].split("/")[1:], document
        for key in keys:
            schema = schema[key]
    kinds = schema.get("type", [])
    for kind in [kinds] if isinstance(kinds, str) else kinds:
        if incoming or kind != "null":  # an answer may stop being null
            yield owner, f"{field}:{kind}"
    yield from ((owner, f"{field}={value}") for value in schema.get("enum", ()))
    for choice in schema.get("anyOf", ()):
        yield from _fields(owner, choice, document, incoming, field)
    if isinstance(schema.get("items"), dict):
        yield from _fields(owner, schema["items"], document, incoming, f"{field}[]")
    inner = f"{owner} {field}".strip()
    for name, part in schema.get("properties", {}).items():
        yield from _fields(inner, part, document, incoming, name)
    if incoming:
        yield from ((inner, _REQUIRES + name) for name in schema.get("required", ()))


@contextmanager
def _server():
    """Started without our other helpers, so that this file runs against any release."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {k: v for k, v in os.environ.items() if not k.startswith("CURVESTREAM_")}
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
    command = [sys.executable, "-m", "curvestream", "serve", f"--port={port}"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, env=environment) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120) as http,
    ):
        try:
            while server.poll() is None:
                with suppress(httpx.ConnectError):
                    http.get("/healthz")
                    break
                time.sleep(0.2)
            yield http
        finally:
            server.kill()


if __name__ == "__main__":
    for owner, facts in sorted(surface().items()):
        print(f"{owner}:", *sorted(facts))
