"""SciPy's own tests of the four functions, from its installed package, run against ours."""

import pytest
import scipy.signal
from scipy._lib.array_api_compat import numpy as array_namespace
from scipy.signal.tests import test_signaltools, test_upfirdn

import polyrate
from support import ROOT

# docs/python-drop-ins.md repeats these. Each must fail: one that passes fails the suite.
KNOWN_FAILURES = {"test_complex_iir_dlti": "it wants the very bits that `lfilter` gives"}

TestResample = test_signaltools.TestResample
TestDecimate = test_signaltools.TestDecimate
TestUpfirdn = test_upfirdn.TestUpfirdn


@pytest.fixture
def xp():
    """The array library that SciPy's tests run on."""
    return array_namespace


@pytest.fixture(autouse=True)
def replace_scipys_functions(monkeypatch, request, either_place):
    for name in polyrate.signal.__all__:
        monkeypatch.setattr(scipy.signal, name, getattr(polyrate.signal, name))
    monkeypatch.setattr(test_upfirdn, "upfirdn", polyrate.signal.upfirdn)

    reason = KNOWN_FAILURES.get(request.node.originalname)
    if reason:
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError))


def test_the_docs_list_every_known_failure():
    page = (ROOT / "docs/python-drop-ins.md").read_text()
    assert [name for name in KNOWN_FAILURES if name not in page] == []


def test_scipys_tests_reach_the_server_only_if_it_is_named(server, xp, either_place):
    before = server.resamples()
    TestResample().test_gh_15620("float32", xp)
    assert server.resamples() == before + (either_place == "on a server")
