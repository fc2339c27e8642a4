"""A tab that a plugin describes through the `censkit_tabs` hook."""

import ipywidgets as w
import pandas as pd
from matplotlib.axes import Axes

import censkit_core as ck
from censkit_widgets.forms import Form
from censkit_widgets.views import Html, Panel, discard, table, text


class PluginTab(Panel):
    """The installed tab of that name. `shown` holds what it shows."""

    def __init__(self, name: str) -> None:
        item = ck.installed().find("tabs", name)
        self.title, self.form = item.title or name, Form(item, self.update)
        self.problem, self._results = Html(), w.VBox()
        about = w.HTML(text(item.summary, "quiet"))
        self.arrange([about, self.form.widget], [self.problem, self._results])
        self.update()

    def refresh(self) -> None:
        self.form.refresh()
        self.update()

    def update(self) -> None:
        old, self._results.children = self._results.children, ()
        for widget in old:
            discard(widget)
        self.shown: list[object] = []
        with self.problem.catching():
            self.problem.value = text("Working…", "quiet")
            self.shown = list(self.form.value().show())
            self._results.children = list(map(_widget, self.shown))
            self.problem.value = ""


def _widget(part: object) -> w.Widget:
    if isinstance(part, Axes):
        return w.Image(value=ck.plots.png(part.figure), width=600, layout={"max_width": "100%"})
    return w.HTML(table(part) if isinstance(part, pd.DataFrame) else text(part))
