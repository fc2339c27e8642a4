"""The Study tab. A study runs in a thread, so that the kernel is free to hear Cancel."""

import tempfile
import threading
import time
from pathlib import Path
from pprint import pformat
from typing import Any

import ipywidgets as w

import censkit_core as ck
from censkit_widgets import views
from censkit_widgets.fields import Entry, PerParameter, Slider, sized
from censkit_widgets.fit import Targets
from censkit_widgets.forms import Menu, Method, Several, suited
from censkit_widgets.views import Html, Panel, Picture, button, heading, show, table, text

OWN = "your own design"


class Study(Panel):
    """A Monte Carlo study. `study` is the design on screen, and `result` its outcome or None.

    `code` is the Python that gives the same.
    """

    title = "Study"

    def __init__(self) -> None:
        self._cancelled, self._thread, self._filling = threading.Event(), threading.Thread(), False
        self._lock = threading.Lock()  # over which study is on screen
        changed = self._changed
        self.ready = Menu(ck.ReadyStudy, "study", changed, none=OWN)
        self.model = Menu(ck.Model, "law", changed)
        self.truth = PerParameter(changed, Slider)
        self.schemes = Several("a scheme", lambda c: Menu(ck.Scheme, "scheme", c, "type2"), changed)
        self.methods = Several("an estimator", Method, changed)
        self.interval = Menu(ck.IntervalMethod, "interval", changed, none="none")
        self.targets = Targets.entry(changed)
        self.replications, self.seed, self.workers = (
            Entry.of(name, int, changed, default=default, low=low, help=words)
            for name, default, low, words in (
                ("replications", 1000, 1, "Simulated tests of each design"),
                ("seed", 1, 0, "The same seed gives the same result"),
                ("workers", 1, 1, "Local processes"),
            )
        )
        self._own_fields = self.model, self.truth, self.schemes, self.methods, self.interval
        self._own = w.VBox([field.widget for field in (*self._own_fields, self.targets)])
        self.start = button("Run", self._start, button_style="primary")
        self.cancel = button("Cancel", lambda: self._cancelled.set(), disabled=True)
        self.progress = w.FloatProgress(max=1, layout={"width": "auto", "flex": "1 1 auto"})
        self.problem, self.status, self.python = Html(), Html(), Html()
        self.view = {key: w.Dropdown(**sized(key)) for key in ("measure", "target", "truth")}
        for menu in self.view.values():
            menu.observe(lambda _: None if self._filling else self._display(), "value")
        self.tables, self.picture, self.downloads = Html(), Picture(), Html()
        self.tables.layout.max_height, self.tables.layout.overflow = "340px", "auto"
        self.save = button("Make the downloads", self._export)
        shown = [*self.view.values(), self.picture, self.tables, self.save, self.downloads]
        self._results = w.VBox(shown)
        size = [field.widget for field in (self.replications, self.seed, self.workers)]
        self.arrange(
            [heading("Design"), self.ready.widget, self._own, heading("Size"), *size],
            [
                w.HBox([self.start, self.cancel, self.progress]),
                *(self.problem, self.status, self._results, self.python),
            ],
        )
        changed()

    def refresh(self) -> None:
        for field in (self.ready, *self._own_fields):
            field.refresh()
        if self.study is None:
            self._changed()

    def wait(self) -> ck.StudyResult | None:
        """The result, once a running study has ended."""
        if self._thread.is_alive():
            self._thread.join()
        return self.result

    def _changed(self) -> None:
        self._cancelled.set()
        with self._lock:
            self.study: ck.Study | None = None
            self.result: ck.StudyResult | None = None
            self.code = self.status.value = self.python.value = ""
            self.progress.value = 0
            show(self._results, False)
            show(self._own, self.ready.dropdown.value == OWN)
            with self.problem.catching():
                self.study, call = self._design()
                run = f"study.run(workers={self.workers.value()})"
                self.code = f"import censkit_core as ck\nstudy = {call}\nresult = {run}"
                self.python.value = views.python(self.code)
                self.status.value = text(f"{self.study!r}"[1:-1] + ". Press Run.", "quiet")

    def _design(self) -> tuple[ck.Study, str]:
        size = {"replications": self.replications.value(), "rng": self.seed.value()}
        if (ready := self.ready.value()) is not None:
            settings = {**ready.settings, **size}
            arguments = "".join(f", {key}={value!r}" for key, value in settings.items())
            call = f"ck.Study.ready({ready.name!r}{arguments})"
            return ck.Study.ready(ready.name, **settings), call
        design = self._own_design() | size
        lines = "".join(
            f"    {key}={pformat(value, width=200, sort_dicts=False)},\n"
            for key, value in design.items()
            if value != []
        )
        return ck.Study(**design), f"ck.Study(\n{lines})"

    def _own_design(self) -> dict[str, Any]:
        model = self.model.value()
        schemes = [suited(model, menu.value()) for menu in self.schemes.fields]
        with self.model.marking():
            law = model.build(schemes[0].conditions)
        truth = self.truth.value(law)
        pilot = schemes[0].simulate(law, truth, 2, rng=0)
        estimators: dict[str, Any] = {}
        for method in self.methods.fields:
            estimator, loss = method.value(law, pilot, lambda: truth)
            label = estimator.name + (f", {loss!r}" if loss else "")
            label += f" ({len(estimators) + 1})" * (label in estimators)
            estimators[label] = {"method": repr(estimator)} | ({"loss": repr(loss)} if loss else {})
        self.interval.offer(lambda: ck.installed().named("intervals", law.name))
        interval = self.interval.value()
        return {
            "model": repr(model),
            "truth": truth,
            "schemes": list(dict.fromkeys(map(repr, schemes))),
            "estimators": estimators,
            "intervals": [repr(interval)] if interval else [],
            "targets": list(map(repr, self.targets.value())),
        }

    def _start(self) -> None:
        if self._thread.is_alive():
            return
        self._changed()
        if self.study is not None:
            self._cancelled = threading.Event()
            self.start.disabled, self.cancel.disabled = True, False
            arguments = self.study, self.workers.value(), self._cancelled
            self._thread = threading.Thread(target=self._run, args=arguments, daemon=True)
            self._thread.start()

    def _run(self, study: ck.Study, workers: int, cancelled: threading.Event) -> None:
        began, reported = time.monotonic(), 0.0

        def progress(done: int, total: int) -> None:
            nonlocal reported
            spent = time.monotonic() - began
            with self._lock:
                if study is self.study and (spent > reported + 0.2 or done in (0, total)):
                    left = f"; about {spent * (total - done) / done:,.0f} s left" if done else ""
                    self.status.value = text(f"{done:,} of {total:,} samples{left}")
                    self.progress.value, reported = done / total, spent

        with self.problem.catching():
            result = study.run(workers, progress=progress, cancel=cancelled)
            with self._lock:
                if study is self.study:
                    self._present(result)
        self.start.disabled, self.cancel.disabled = False, True

    def _present(self, result: ck.StudyResult) -> None:
        self.result, self.status.value = result, text(result.headline())
        if not result.finished:
            return
        summary, self._filling = result.summary(), True
        for key, menu in self.view.items():
            names = list(dict.fromkeys(summary.get(key, [])))
            names = ["all"] * (key == "truth" and len(names) > 1) + names
            menu.options = names
            menu.value = next((n for n in ("improvement", "mse", *names) if n in names), None)
            show(menu, len(names) > 1)
        self._filling = False
        self._display()

    def _selection(self) -> tuple[str, dict[str, str]]:
        chosen = {key: menu.value for key, menu in self.view.items() if menu.value}
        if self.view["truth"].index == 0:
            del chosen["truth"]
        return chosen.pop("measure"), chosen

    def _display(self) -> None:
        if (result := self.result) is None:
            return
        self.downloads.value = ""
        show(self._results, True)
        with self.tables.catching():
            measure, labels = self._selection()
            self.picture.draw(lambda ax: result.plot(measure, ax, **labels))
            failures = result.failures()
            self.tables.value = result.export("html", measure, **labels) + views.folded(
                "Samples that gave no estimate",
                table(failures.head(200), False, "words") if len(failures) else "",
            )

    def _export(self) -> None:
        if (result := self.result) is None:
            return
        with self.downloads.catching(), tempfile.TemporaryDirectory() as folder:
            measure, labels = self._selection()
            result.save(saved := Path(folder) / "result.json")
            files = {"result.json": saved.read_text(), "summary.csv": result.export("tidy")} | {
                f"table.{ending}": result.export(format, measure, **labels)
                for ending, format in (("csv", "csv"), ("tex", "latex"), ("md", "markdown"))
            }
            self.downloads.value = "".join(map(views.download, files, files.values()))
