"""Plots, reports and tables."""

import re
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import censkit_core as ck
from support import ASPHALT_PRIOR, WEIBULL, digits, hard

DATASETS = ck.installed().named("datasets")
HOSTILE = ["<script>alert(1)</script>", "=1+1", r"$\bad{$"]


def drawn(ax):
    assert ck.plots.png(ax.figure, dpi=30).startswith(b"\x89PNG")
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    return ax


@pytest.mark.parametrize("name", DATASETS)
def test_every_plot_of_every_data_set_draws_on_the_given_axes(name):
    fit = ck.fit(ck.dataset(name), DATASETS[name].model)
    style = dict(matplotlib.rcParams.items())
    for kind in ck.plots.kinds(fit):
        ax = Figure().subplots()
        assert drawn(fit.plot(kind, ax)) is ax
        assert ax.has_data()
    assert dict(matplotlib.rcParams.items()) == style


def test_posterior_plots():
    sample = ck.dataset("asphalt_progressive")
    fit = ck.fit(sample, "inverse_weibull", "mcmc", prior=ASPHALT_PRIOR, rng=1)
    assert len(drawn(fit.plot("trace")).lines) == 4
    x, y = drawn(fit.plot("posterior", target="beta")).lines[0].get_data()
    assert np.trapezoid(y, x) == pytest.approx(1, abs=0.03)


def test_the_survival_plot_draws_the_fitted_curve():
    fit = ck.fit(ck.dataset("generator_fans"), "weibull")
    x, y = max((line.get_data() for line in fit.plot("survival").lines), key=lambda xy: len(xy[0]))
    assert y == digits(np.exp(-((x / 26296.845) ** 1.0584459)))


def test_plotting_opens_no_pyplot_figure(python):
    code = "import sys, censkit_core as ck; ck.fit(ck.dataset('generator_fans'), 'weibull').plot()"
    assert python(f"{code}; print('matplotlib.pyplot' in sys.modules)") == "False\n"
    assert (
        "matplotlib.pyplot" not in sys.modules or not sys.modules["matplotlib.pyplot"].get_fignums()
    )


def test_the_report_is_one_page_with_the_b10_life():
    page = ck.fit(ck.dataset("generator_fans"), "weibull").report()
    b10 = 26296.845 * (-np.log(0.9)) ** (1 / 1.0584459)
    assert "B10" in page
    assert str(int(b10)) in page.replace(",", "")
    links = re.findall(r'(?:src|href)="(.{5})', page)
    assert len(links) >= 3
    assert set(links) == {"data:"}


def test_the_report_of_no_estimate_shows_none():
    page = ck.fit(hard("last_is_only_failure"), "weibull").report()
    assert "no finite maximum" in page
    assert not re.search(r">\s*nan\s*<", page, re.IGNORECASE)


def test_users_text_stays_text_in_reports_and_plots():
    time = ck.model("weibull").sample(WEIBULL, 18, rng=1)
    sample = ck.Sample(time, group=HOSTILE * 6, unit=HOSTILE[2])
    fit = ck.fit(sample, "common_location")
    for page in (fit.report(), sample._repr_html_(), fit._repr_html_()):
        assert "<script>" not in page
    assert "&lt;script&gt;" in fit.report()
    for kind in ck.plots.kinds(fit):
        drawn(fit.plot(kind))
    legend = " ".join(text.get_text() for text in fit.plot("survival").get_legend().get_texts())
    assert all(name in legend for name in HOSTILE)


def test_users_text_stays_text_in_study_tables():
    schemes = dict.fromkeys(HOSTILE, "complete(n=5)")
    result = ck.Study("weibull", WEIBULL, schemes, dict.fromkeys(HOSTILE, "mle"), 20, rng=1).run()
    for format in ("html", "markdown"):
        assert "<script>" not in result.export(format)
    assert "<script>" not in result._repr_html_()
    assert r"\bad" not in result.export("latex")
    for format in ("csv", "tidy"):
        assert "'=1+1" in result.export(format)
        assert not re.search(r'(^|,)"?=', result.export(format), re.MULTILINE)
    drawn(result.plot("mse"))
