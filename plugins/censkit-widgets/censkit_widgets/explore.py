"""The Explore tab."""

from functools import lru_cache
from typing import Any

import ipywidgets as w
import numpy as np
from matplotlib.ticker import MaxNLocator

import censkit_core as ck
from censkit_widgets.fields import PerParameter, Slider
from censkit_widgets.forms import Menu, suited
from censkit_widgets.views import Html, Panel, Picture, button, heading, show, text

_CURVES = ("density", "survival", "hazard")


@lru_cache(maxsize=32)
def _formula(law: ck.Distribution) -> str:
    latex = law.latex()["cumulative_hazard"].replace("<", r"\lt ").replace(">", r"\gt ")
    return rf"\(\displaystyle {latex}\)"


class Explore(Panel):
    """A law's curves and one simulated test, which is `sample`."""

    title = "Explore"

    def __init__(self) -> None:
        self.model = Menu(ck.Model, "law", self.update)
        self.values = PerParameter(self.update, Slider)
        self.scheme = Menu(ck.Scheme, "scheme", self.update, "progressive")
        self.again = button("Simulate again", self._next_seed)
        self.problem, self.about, self.formula = Html(), Html(), w.HTMLMath()
        self.picture, self._seed = Picture(600, 430), 0
        self.sample: ck.Sample | None = None
        # Fixed margins and lasting axes keep a slider quick.
        self.picture.figure.set_layout_engine("none")
        margins = {"left": 0.1, "right": 0.98, "top": 0.94, "bottom": 0.11}
        grid = self.picture.figure.add_gridspec(2, 3, wspace=0.38, hspace=0.55, **margins)
        self._timeline = self.picture.figure.add_subplot(grid[1, :])
        self._lines: dict[str, Any] = {}
        for i, name in enumerate(_CURVES):
            ax = ck.plots.finish(self.picture.figure.add_subplot(grid[0, i]), "", "Time", "")
            ax.set_title(name.capitalize(), loc="left", fontsize=11, y=1)
            ax.xaxis.set_major_locator(MaxNLocator(3))
            ax.yaxis.set_major_locator(MaxNLocator(3))
            (self._lines[name],) = ax.plot([], [], color=ck.plots.COLOURS[0])
        self._results = w.VBox([self.about, self.formula, self.picture])
        fields = [self.model.widget, self.values.widget, heading("Test"), self.scheme.widget]
        self.arrange([heading("Law"), *fields, self.again], [self.problem, self._results])
        self.update()

    def _next_seed(self) -> None:
        self._seed += 1
        self.update()

    def refresh(self) -> None:
        self.model.refresh()
        self.scheme.refresh()
        self.update()

    def update(self) -> None:
        self.sample = None
        with self.problem.catching():
            model = self.model.value()
            scheme = suited(model, self.scheme.value())
            with self.model.marking():
                law = model.build(scheme.conditions)
            params = self.values.value(law)
            at = {"group": law.groups[0]} if "group" in law.needs else {}
            where = [f"group {at['group']}"] if at else []
            where += [f"stress {law.use_stress:g}"] if "stress" in law.needs else []
            self.about.value = text(model.summary) + text(
                where and f"The curves are for {' at '.join(where)}. The test is {scheme!r}.",
                "quiet",
            )
            self.formula.value = _formula(law)
            self._draw_curves(law, params, at)
            sample = scheme.simulate(law, params, rng=self._seed)[0]
            self._timeline.clear()
            ck.plots.timeline(sample, self._timeline)
            self.picture.render()
            self.sample = sample
        show(self._results, self.sample is not None)

    def _draw_curves(self, law: ck.Distribution, params: Any, at: dict[str, Any]) -> None:
        median, late = law.quantile([0.5, 0.99], params, **at)
        end = min(late, 8 * median)
        if not 0 < end < np.inf:
            raise ck.OptionError("At these values the lives are too long or too short to draw.")
        time = np.linspace(end / 400, end, 200)
        for name, line in self._lines.items():
            values = getattr(law, name)(time, params, **at)
            line.set_data(time, values)
            top = np.max(values[4:], where=np.isfinite(values[4:]), initial=1e-300)
            line.axes.set(xlim=(0, end), ylim=(0, 1.04 if name == "survival" else 1.1 * top))
