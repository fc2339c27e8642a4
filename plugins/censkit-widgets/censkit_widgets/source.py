"""Where the Fit tab's data come from, and how they are read."""

from pathlib import Path
from typing import Any, NamedTuple

import ipywidgets as w

import censkit_core as ck
from censkit_widgets.fields import Changed, Field, sized
from censkit_widgets.forms import Form
from censkit_widgets.views import Html, folded, show, table, text

_UPLOAD_LIMIT = (
    "Jupyter cannot upload files over about 10 MB: they arrive empty, or not at all. "
    "Choose Path for those."
)
_AUTOMATIC = "automatic"


class Data(NamedTuple):
    sample: ck.Sample
    code: str
    model: Any = None  # the one that a bundled set suggests


class Source(Field):
    def __init__(self, changed: Changed, sample: ck.Sample | None = None) -> None:
        self._given = sample
        self._data: Data | None = None
        self.dataset = w.Dropdown(**sized("data set"))
        self.upload = w.FileUpload(layout={"width": "auto"})
        self.path = w.Text(continuous_update=False, **sized("file"))
        self.paste = w.Textarea(continuous_update=False, rows=6, layout={"width": "auto"})
        self.paste.placeholder = "Cells from a spreadsheet, or times such as 120 340 1200+"
        self._inputs = {
            "Bundled": self.dataset,
            "Upload": w.VBox([self.upload, w.HTML(text(_UPLOAD_LIMIT, "quiet"))]),
            "Path": self.path,
            "Paste": self.paste,
        }
        kinds = ["Notebook"] * (sample is not None) + list(self._inputs)
        self.kind = w.ToggleButtons(options=kinds, style={"button_width": "auto"})
        self.reading = Form(ck.Reading, self._reread)
        show(self.reading.fields["columns"].widget, False)  # the menus below take its place
        self.columns = {r: w.Dropdown(options=[_AUTOMATIC], **sized(r)) for r in ck.Reading.roles}
        choices = w.VBox([*self.columns.values(), self.reading.widget])
        self._choices = w.Accordion([choices], titles=["Correct how it is read"])
        self.preview = Html()
        super().__init__(changed, self.kind, *self._inputs.values())
        self.widget.children += (self.preview, self._choices)
        self.refresh()
        for control in (self.kind, self.dataset, self.upload, self.path, self.paste):
            control.observe(lambda _: self._reread(), "value")
        for control in self.columns.values():
            self.watch(control, self._reread)

    def refresh(self) -> None:
        names, chosen = list(ck.installed().named("datasets")), self.dataset.value
        if tuple(names) != self.dataset.options:
            with self.silently():
                self.dataset.options = names
                self.dataset.value = chosen or next(iter(names), None)

    def _reread(self) -> None:
        self._data = None
        self.changed()

    def value(self) -> Data:
        if self._data is None:
            for name, widget in self._inputs.items():
                show(widget, name == self.kind.value)
            show(self._choices, self.kind.value not in ("Notebook", "Bundled"))
            self.preview.value = ""
            with self.marking():
                self._data = self._read()
            sample = self._data.sample
            lines = "".join(text(line, "quiet") for line in sample.sections())
            rows = table(sample.to_frame().head(8), index=False)
            self.preview.value = lines + folded("The first rows, as read", rows)
        return self._data

    def _content(self) -> tuple[Any, str]:
        """What to read, and how Python names it."""
        if self.kind.value == "Upload" and self.upload.value:
            file = self.upload.value[0]
            if len(file["content"]) < file["size"]:
                raise ck.DataError(_UPLOAD_LIMIT)
            return bytes(file["content"]), repr(file["name"])
        if self.kind.value == "Path" and (path := self.path.value.strip().strip('"')):
            return Path(path).expanduser(), repr(str(Path(path).expanduser()))
        if self.kind.value == "Paste" and self.paste.value.strip():
            return self.paste.value + "\n", repr(self.paste.value + "\n")
        raise ck.DataError("There are no data yet.")

    def _read(self) -> Data:
        if self._given is not None and self.kind.value == "Notebook":
            return Data(self._given, "# `sample` is the one that this tab was given")
        if self.kind.value == "Bundled" and (name := self.dataset.value):
            dataset = ck.installed().find("datasets", name)
            return Data(dataset.load(), f"sample = ck.dataset({name!r})", dataset.model)
        content, named = self._content()
        options = {key: value for key, value in self.reading.settings().items() if value}
        headers = [_AUTOMATIC, *dict.fromkeys(filter(None, ck.read_headers(content, **options)))]
        with self.silently():
            for menu in self.columns.values():
                if tuple(headers) != menu.options:
                    menu.options = headers
                    menu.value = _AUTOMATIC
        if columns := {r: m.value for r, m in self.columns.items() if m.value != _AUTOMATIC}:
            options["columns"] = columns
        arguments = "".join(f", {key}={value!r}" for key, value in options.items())
        remark = "  # put the file beside the notebook" * (self.kind.value == "Upload")
        code = f"sample = ck.read_sample({named}{arguments}){remark}"
        return Data(ck.read_sample(content, **options), code)
