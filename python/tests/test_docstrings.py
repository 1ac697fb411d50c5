"""The public names exist, and the examples in their docstrings hold."""

import doctest
import inspect

import numpy as np
import pytest

import polyrate
import polyrate.dask

MODULES = [polyrate, polyrate.signal, polyrate.soxr, polyrate.dask]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]
PUBLIC["polyrate"] = polyrate


@pytest.mark.parametrize(
    "name", ["polyrate", "polyrate.Stream", "polyrate.soxr.ResampleStream", *FUNCTIONS]
)
def test_a_docstring_has_an_example_that_holds(name, tmp_path, monkeypatch):
    monkeypatch.delenv("POLYRATE_URL")
    monkeypatch.chdir(tmp_path)
    documented = PUBLIC[name]
    names = {**vars(inspect.getmodule(documented)), "np": np}
    example = doctest.DocTestParser().get_doctest(documented.__doc__, names, name, None, None)

    results = doctest.DocTestRunner().run(example)
    assert results.attempted > 0
    assert results.failed == 0


def test_every_name_is_listed_and_a_misspelt_one_is_an_attribute_error():
    assert set(polyrate.__all__) <= set(dir(polyrate))
    assert not hasattr(polyrate, "resampel")
