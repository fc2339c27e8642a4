"""All the tabs together."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

import censkit_core as ck
from censkit_widgets.explore import Explore
from censkit_widgets.fit import Fit
from censkit_widgets.plugins import Plugins
from censkit_widgets.study import Study
from censkit_widgets.tab import PluginTab
from censkit_widgets.views import Html, Panel


class App(Panel):
    """`app["Fit"]` is a tab. Each is built when it is first opened."""

    def __init__(self, sample: ck.Sample | None = None) -> None:
        self._sample = sample
        self._panels: dict[str, Any] = {}
        self._slots: dict[str, w.VBox] = {}
        self.widget = w.Tab()
        self.refresh()
        self.widget.observe(lambda _: self._open(), "selected_index")

    def refresh(self) -> None:
        added = {
            t.title or n: partial(PluginTab, n) for n, t in ck.installed().named("tabs").items()
        }
        self._makers: dict[str, Callable[[], Panel]] = {
            Fit.title: partial(Fit, self._sample),
            Explore.title: Explore,
            Study.title: Study,
        }
        self._makers |= {title: make for title, make in added.items() if title not in self._makers}
        self._makers[Plugins.title] = partial(Plugins, self.refresh)
        opened = self.widget.titles[self.widget.selected_index] if self._slots else Fit.title
        self._slots = {title: self._slots.get(title) or w.VBox() for title in self._makers}
        with self.widget.hold_trait_notifications():
            self.widget.children = list(self._slots.values())
            self.widget.titles = list(self._slots)
            self.widget.selected_index = (
                list(self._slots).index(opened) if opened in self._slots else 0
            )
        self.widget.titles = list(self._slots)
        for title in self._panels.keys() & self._makers.keys():
            self._panels[title].refresh()
        self._open()

    def __getitem__(self, title: str) -> Any:
        if title not in self._makers:
            raise ck.OptionError(
                f"There is no tab {title!r}. There are: {', '.join(self._makers)}."
            )
        if title not in self._panels:
            self._panels[title] = self._makers[title]()
            self._slots[title].children = [self._panels[title].widget]
        return self._panels[title]

    def _open(self) -> None:
        title = list(self._slots)[self.widget.selected_index or 0]
        if title not in self._panels:
            self._slots[title].children = [problem := Html()]
            with problem.catching():
                self[title]
