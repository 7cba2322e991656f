"""The examples in docstrings, which may use `curvestream`, `np` and `pd` without importing them."""

import doctest
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import curvestream
from curvestream.models.breaks.events import DETECTORS
from curvestream.models.curves.methods import METHODS
from curvestream.models.filters.steps import FILTER_NAMES

ROOT = Path(curvestream.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in ROOT.rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)
METHOD_MODULES = {
    *(f"curves.{method.home.split(':')[0]}" for method in METHODS.values()),
    *(f"filters.{name}" for name in FILTER_NAMES),
    *(f"breaks.{detector.kind}" for detector in DETECTORS),
}


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_print_what_they_show(module):
    names = {"curvestream": curvestream, "np": np, "pd": pd}
    result = doctest.testmod(import_module(module), extraglobs=names, verbose=False)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", curvestream.__all__)
def test_every_public_function_has_an_example(name):
    public = getattr(curvestream, name)
    is_error = isinstance(public, type) and issubclass(public, Exception)
    assert is_error or ">>> " in public.__doc__


@pytest.mark.parametrize("module", sorted(METHOD_MODULES))
def test_every_method_has_an_example(module):
    assert ">>> " in import_module(f"curvestream.models.{module}").__doc__
