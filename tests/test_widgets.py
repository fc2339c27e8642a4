"""The tabs, driven as a user drives them, over everything that is installed."""

import base64
import gc
import html
import re
from datetime import datetime

import ipywidgets as w
import numpy as np
import pytest

import censkit_core as ck
import censkit_widgets as cw
from support import bundled_path, digits

MODELS = list(ck.installed().named("distributions"))
QUICKER = {"bootstrap_mean": {"replicates": "40"}, "quadrature": {"tolerance": "0.02"}}
OUTSIDE = """
import sympy as sp
import censkit_core as ck
t, a = sp.symbols("t a")

@ck.hookimpl
def censkit_distributions():
    return [ck.Distribution("cubic", ["a"], cumulative_hazard=a * t**3, citation="Cubic (2026)")]

class Twice(ck.Tab):
    name, title = "twice", "Twice"
    x = ck.Option(int, default=21, help="A number")
    def show(self):
        return [f"<b>{2 * self.x}"]

@ck.hookimpl
def censkit_tabs():
    return [Twice]
"""


def visible_html(widget):
    if widget.layout.display == "none":
        return ""
    own = widget.value if isinstance(widget, w.HTML) else ""
    return own + "".join(map(visible_html, getattr(widget, "children", ())))


def problems(panel):
    found = re.findall(r'class="problem">(.*?)<', visible_html(panel.widget))
    return html.unescape(" ".join(found))


def run(code):
    exec(code, names := {})
    return names


def paste(tab, text):
    tab.source.kind.value, tab.source.paste.value = "Paste", text


def upload(tab, name, content, size):
    tab.source.kind.value = "Upload"
    tab.source.upload.value = [
        {
            "name": name,
            "size": size,
            "content": memoryview(content),
            "type": "",
            "last_modified": datetime.now(),
        }
    ]


def test_the_app_opens_on_a_drawn_result_and_every_tab_opens():
    app = cw.App()
    assert app["Fit"].fit.status == "converged"
    assert bytes(app["Fit"].picture.value).startswith(b"\x89PNG")
    assert app.widget.titles == ("Fit", "Explore", "Study", "Plan", "Plugins")
    for index, title in enumerate(app.widget.titles):
        app.widget.selected_index = index
        assert app.widget.children[index].children == (app[title].widget,)
        assert problems(app[title]) == ""


@pytest.mark.parametrize("model", MODELS)
def test_every_offered_estimator_fits_and_the_shown_python_agrees(model):
    tab, needs = cw.Fit(), ck.installed().find("distributions", model).needs
    tab.kind.value = "survival"
    data = {(): "mixture_simulated", ("stress",): "pareto_alt_simulated", ("group",): "two_brands"}
    tab.source.dataset.value = data[needs]
    tab.model.dropdown.value = model
    offered = tab.method.menu.dropdown.options
    assert "mle" in offered
    for estimator in offered:
        with tab.method.silently():
            tab.method.menu.dropdown.value = estimator
            for option, text in QUICKER.get(estimator, {}).items():
                tab.method.menu.form.fields[option].control.value = text
        tab.update()
        assert (tab.fit.law.name, tab.fit.method) == (model, estimator), problems(tab)
        assert tab.plot_problem.value == ""
        assert run(tab.code)["table"].equals(tab.table)


def test_every_offered_interval_and_loss():
    tab = cw.Fit()
    tab.source.dataset.value = "rayleigh_example"
    for estimator in ("mle", "conjugate"):
        tab.method.menu.dropdown.value = estimator
        for name in tab.interval.dropdown.options[1:]:
            tab.interval.dropdown.value = name
            assert tab.table["interval"].iloc[0] == f"95% {name}"
            assert run(tab.code)["table"].equals(tab.table)
    estimates = set()
    for name in tab.method.loss.dropdown.options:
        tab.method.loss.dropdown.value = name
        estimates.add(run(tab.code)["table"]["estimate"].iloc[0])
    assert len(estimates) == len(tab.method.loss.dropdown.options)


def test_what_does_not_apply_is_listed_with_its_reason():
    tab = cw.Fit()
    assert "pareto_alt" not in tab.model.dropdown.options
    assert "needs a stress column" in tab.model.refused.value
    tab.source.dataset.value = "two_brands"
    assert "lindley" not in tab.method.menu.dropdown.options
    assert "regular" in tab.method.menu.refused.value


def test_a_faulty_estimator_leaves_the_others_on_offer(register):
    @register
    class Faulty(ck.Estimator):
        name = "faulty"

        def refusal(self, law, batch):
            raise KeyError("a typo")

    tab = cw.Fit()
    assert tab.fit.status == "converged"
    assert "faulty: it failed with KeyError" in tab.method.menu.refused.value


def test_an_upload_a_path_and_a_paste_give_the_same_fit(monkeypatch):
    path, tab = bundled_path("generator_fans"), cw.Fit()
    monkeypatch.chdir(path.parent)
    for give in (
        lambda: upload(tab, path.name, path.read_bytes(), path.stat().st_size),
        lambda: (
            setattr(tab.source.kind, "value", "Path"),
            setattr(tab.source.path, "value", str(path)),
        ),
        lambda: paste(tab, path.read_text()),
    ):
        give()
        assert tab.fit.params["scale"] == digits(26296.845)
        assert run(tab.code)["table"].equals(tab.table)


def test_an_upload_that_arrives_empty_points_to_the_path():
    tab = cw.Fit()
    upload(tab, "big.csv", b"", 20_000_000)
    assert "10 MB" in problems(tab)


def test_a_doubtful_file_is_settled_in_the_form():
    tab = cw.Fit()
    paste(tab, "<b>x;y\n1,417;1\n2,500;1\n3,100;0")
    assert tab.fit is None
    tab.source.columns["time"].value, tab.source.columns["status"].value = "<b>x", "y"
    assert "decimal" in problems(tab)
    tab.source.reading.fields["decimal"].control.value = "comma"
    assert (list(tab.sample.time), tab.sample.failures) == ([1.417, 2.5, 3.1], 2)
    assert "<b>" not in visible_html(tab.widget)
    assert run(tab.code)["table"].equals(tab.table)


def test_an_error_stands_beside_its_cause_and_the_old_result_goes():
    tab = cw.Fit()
    tab.test.click()
    assert "Anderson" in visible_html(tab.widget)
    for field, wrong, words in ((tab.level, "95", "below 1"), (tab.targets, "shap", "shape")):
        before, field.control.value = field.control.value, wrong
        assert words in field.problem.value
        assert (tab.fit, tab.table, tab.code) == (None, None, "")
        assert "estimate" not in visible_html(tab.widget)
        field.control.value = before
        assert problems(tab) == ""
    assert "Anderson" not in visible_html(tab.widget)


def test_the_ranking_and_the_report():
    tab = cw.Fit(ck.dataset("generator_fans"))
    tab.rank.click()
    assert "272.4" in tab.extra.value
    tab.report.click()
    assert b"B10" in base64.b64decode(re.search('base64,([^"]*)', tab.extra.value)[1])


def test_explore_draws_every_law_and_every_scheme():
    tab, pictures = cw.Explore(), set()
    for menu in (tab.scheme, tab.model):
        for name in menu.dropdown.options:
            menu.dropdown.value = name
            assert problems(tab) == "", name
            pictures.add(bytes(tab.picture.value))
        menu.dropdown.value = "complete" if menu is tab.scheme else "exponential"
    assert len(pictures) > len(MODELS) + 10
    before = tab.sample.time / tab.values.fields["scale"].box.value
    tab.values.fields["scale"].slider.value = 0.9
    assert tab.sample.time == digits(before * tab.values.fields["scale"].box.value)
    tab.values.fields["scale"].box.value = -1
    assert (tab.sample, "scale must lie" in problems(tab)) == (None, True)


def test_changing_the_form_leaves_no_widgets_behind():
    def live():
        gc.collect()
        return sum(isinstance(thing, w.Widget) for thing in gc.get_objects())

    tab, counts = cw.Explore(), []
    for _ in range(3):
        for name in ("mixture", "weibull"):
            tab.model.dropdown.value = name
        counts.append(live())
    assert counts[1] == counts[2]


@pytest.mark.parametrize("name", ck.installed().named("studies"))
def test_a_papers_study_runs_as_its_shown_python_does(name):
    tab = cw.Study()
    tab.replications.control.value = "2"
    tab.ready.dropdown.value = name
    if "data" in tab.ready.form.fields:
        tab.ready.form.fields["data"].control.value = "records"  # it has the fewest designs
    tab.start.click()
    assert tab.wait().complete
    assert problems(tab) == ""
    assert run(tab.code)["result"].summary().equals(tab.result.summary())


@pytest.mark.parametrize("model", ["weibull", "pareto_alt", "common_location"])
def test_a_study_of_ones_own(model):
    tab = cw.Study()
    tab.replications.control.value, tab.model.dropdown.value = "10", model
    tab.schemes.add.click()
    tab.schemes.fields[1].dropdown.value = "progressive"
    tab.methods.add.click()
    tab.methods.fields[1].menu.dropdown.value = "umvue" if model == "common_location" else "lindley"
    tab.interval.dropdown.value = "exact" if model == "common_location" else "wald"
    tab.start.click()
    summary = tab.wait().summary()
    assert (summary["scheme"].nunique(), summary["estimator"].nunique()) == (2, 2)
    assert run(tab.code)["result"].summary().equals(summary)
    for measure in ("coverage", "bias"):
        tab.view["measure"].value = measure
        assert problems(tab) == ""
    tab.save.click()
    assert tab.downloads.value.count("<a download") == 5
    tab.seed.control.value = "2"
    assert tab.result is None
    assert "<table" not in visible_html(tab.widget)


def test_cancel_stops_a_running_study_and_keeps_what_is_done():
    tab = cw.Study()
    tab.replications.control.value = "100000000"
    tab.progress.observe(lambda _: tab.cancel.click(), "value")
    tab.start.click()
    assert 0 < tab.wait().finished < 10**7
    assert "ancelled" in tab.status.value
    assert not tab.start.disabled


def test_the_plan_tab():
    tab = cw.PluginTab("plan")
    tab.form.fields["model"].dropdown.value = "exponential"
    tab.form.fields["values"].fields["scale"].box.value = 1
    assert tab.shown[0].loc["expected duration", "your test"] == digits(0.668771)
    for name in tab.form.fields["scheme"].dropdown.options:
        tab.form.fields["scheme"].dropdown.value = name
        assert np.isfinite(tab.shown[0]["your test"]).all(), name


def test_refresh_finds_a_plugin_installed_since_the_start(install):
    app = cw.App(ck.Sample([1, 2]))
    install("censkit-outside", OUTSIDE)
    install("censkit-faulty", "import nothing_of_this_name")
    app["Plugins"].look_again.click()
    assert "Cubic (2026)" in app["Plugins"].listing.value
    assert "censkit-faulty did not load" in problems(app["Plugins"])
    app["Fit"].model.dropdown.value = "cubic"
    assert app["Fit"].fit.params["a"] == digits(2 / 9)
    assert "Twice" in app.widget.titles
    assert "&lt;b&gt;42" in visible_html(app["Twice"].widget)
