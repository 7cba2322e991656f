"""Every command's --help shows an example that the command accepts."""

import re
import shlex

import pytest

from curvestream.cli.main import _COMMANDS, build_app


def commands():
    for name in _COMMANDS:
        yield (name,)
        yield from ((name, sub) for sub in build_app(name)[name] if not sub.startswith("-"))


@pytest.mark.parametrize("command", [*commands()], ids=" ".join)
def test_help_shows_an_example_that_parses(command, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    examples = re.findall(r"^\s*curvestream (.*)", cli(*command, "--help").out, re.MULTILINE)

    assert examples, 'end the description in its docstring with "For example:" and a command'
    for example in examples:
        words = shlex.split(example)
        assert tuple(words[: len(command)]) == command
        build_app(command[0]).parse_args(words, exit_on_error=False)
