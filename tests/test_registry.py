import pytest

import censkit_core as ck
from censkit_core import hookspecs
from censkit_core.registry import Registry
from support import ROOT

LAW = """
import sympy as sp
import censkit_core as ck
t, a = sp.symbols("t a")

@ck.hookimpl
def {hook}():
    return [ck.Distribution("{name}", ["a"], cumulative_hazard=a * t**3)]
"""


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import a_module_that_is_missing", "a_module_that_is_missing"),
        ("raise SystemExit(1)", "SystemExit"),
        (LAW.format(hook="censkit_distribution", name="cubic"), "censkit_distributions"),
        (LAW.format(hook="censkit_distributions", name="weibull"), "weibull"),
        (LAW.format(hook="censkit_schemes", name="cubic"), "one of the schemes"),
    ],
)
def test_a_broken_plugin_is_named_and_harms_no_other(install, source, words):
    install("censkit-broken", source)
    install("censkit-sound", LAW.format(hook="censkit_distributions", name="sound"))
    ck.installed().refresh()
    (error,) = ck.installed().errors
    assert "censkit-broken" in error
    assert words in error
    assert ck.fit(ck.Sample([1, 2]), "sound").params["a"] == pytest.approx(2 / 9)
    assert ck.model("weibull").names == ("scale", "shape")


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(ck.CenskitError, match="'weibull'"):
        ck.model("wiebull")


def test_with_no_plugin_the_message_says_how_to_install_one():
    with pytest.raises(ck.CenskitError, match="pip install"):
        Registry([]).find("distributions", "weibull")


def test_a_closed_form_takes_the_place_of_the_general_estimator():
    sample = ck.dataset("rayleigh_example")
    assert ck.fit(sample, "rayleigh").fits.estimator.for_model == "rayleigh"
    assert ck.fit(sample, "weibull").fits.estimator.for_model is None


def test_importing_the_core_is_light(python):
    heavy = "{'pandas', 'sympy', 'matplotlib', 'scipy'}"
    assert python(f"import sys, censkit_core; print({heavy} & sys.modules.keys())") == "set()\n"


def test_every_hook_is_documented():
    guide = (ROOT / "CONTRIBUTING.md").read_text()
    assert [h for h in dir(hookspecs) if h.startswith("censkit_") and f"`{h}`" not in guide] == []
