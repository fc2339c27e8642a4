"""The checks pass what is sound, and say what to fix in what is not."""

import pytest

import censkit_core as ck
from censkit_core.testing import conformance_test

test_the_built_in_parts = conformance_test("censkit-core")

HEAD = """
import numpy as np, sympy as sp, censkit_core as ck
t, H, a = sp.symbols("t H a")
def law(**formulas):
    return ck.Distribution("faulty", ["a"], **{"cumulative_hazard": a * t**2} | formulas)
"""
SCHEME = """
class Item(ck.Scheme):
    name = "faulty"
    def draw(self, lives, rng):
        life = lives.time({source}.standard_exponential((lives.size, 30)))
        return ck.Batch({rows})
"""
ESTIMATOR = """
class Item(ck.Estimator):
    name, for_model = "faulty", "exponential"
    def fit(self, law, batch, rng):
        scale = (batch.weight * batch.time).sum(axis=1) / batch.failures
        return ck.Fits(law, batch, {{"scale": {estimate}}})
"""
BROKEN = [
    ("distributions", "Item = law(cumulative_hazard=a * (1 - sp.exp(-t)))", "grow without bound"),
    ("distributions", "Item = law(cumulative_hazard=a * (t + sp.sin(3 * t)))", "must not fall"),
    ("distributions", "Item = law(inverse=H / a)", "inverse"),
    ("distributions", "Item = law(log_density=sp.log(a * t) - a * t**2)", "log_density"),
    ("distributions", "Item = law(mean=1 / a)", "Correct mean"),
    ("schemes", SCHEME.format(source="np.random", rows="life"), "rng"),
    ("schemes", SCHEME.format(source="rng", rows="np.sort(life)[:, :10]"), "Record every"),
    ("estimators", ESTIMATOR.format(estimate="scale.mean()"), "batch"),
    ("estimators", ESTIMATOR.format(estimate="2 * scale"), "It estimates scale"),
]


@pytest.mark.parametrize(("hook", "source", "advice"), BROKEN, ids=[case[2] for case in BROKEN])
def test_a_broken_plugin_is_caught_with_advice(hook, source, advice, install, cli):
    hand_over = f"\n@ck.hookimpl\ndef censkit_{hook}():\n    return [Item]\n"
    install("censkit-faulty", HEAD + source + hand_over)
    ck.installed().refresh()
    done = cli("check", "censkit-faulty")
    assert done.exit_code == 1
    assert advice in done.output


def test_new_plugin_never_overwrites(cli, tmp_path):
    assert cli("new-plugin", "chen", "--directory", tmp_path).exit_code == 0
    (readme := tmp_path / "censkit-chen" / "README.md").write_text("mine")
    assert cli("new-plugin", "chen", "--directory", tmp_path).exit_code == 2
    assert readme.read_text() == "mine"
