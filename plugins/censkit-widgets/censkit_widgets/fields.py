"""Inputs for single values, made from the core's descriptions of options."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as w

import censkit_core as ck
from censkit_widgets.views import Html, Marked, discard, text

Changed = Callable[[], None]


def sized(label: str, help: str = "") -> dict[str, Any]:
    """The arguments that line a control up with the others."""
    return {
        "description": label.replace("_", " "),
        "tooltip": help,
        "layout": {"width": "auto"},
        "style": {"description_width": "92px"},
    }


class Field:
    """A control, with room under it for what is wrong with it."""

    def __init__(self, changed: Changed, *controls: w.Widget) -> None:
        self._changed, self._silent, self.problem = changed, False, Html()
        self.widget = w.VBox([*controls, self.problem])

    def changed(self) -> None:
        if not self._silent:
            self._changed()

    def watch(self, control: w.Widget, action: Changed) -> None:
        """Calls `action` when the control changes, unless it is changed `silently`."""
        control.observe(lambda _: None if self._silent else action(), "value")

    @contextmanager
    def silently(self) -> Iterator[None]:
        before, self._silent = self._silent, True
        try:
            yield
        finally:
            self._silent = before

    @contextmanager
    def marking(self) -> Iterator[None]:
        """An error in the block is shown here."""
        self.problem.value = ""
        try:
            yield
        except Marked:
            raise
        except ck.CenskitError as error:
            self.problem.value = text(error, "problem")
            raise Marked from None

    def refresh(self) -> None:
        """Offer what is installed now."""


class Entry(Field):
    """A number, a text, a list, a choice or a tick."""

    def __init__(self, option: ck.Option[Any], changed: Changed, start: Any = None) -> None:
        self.option, looks = option, sized(option.name, option.help)
        if start is None:
            start = option.example if option.required else option.default
        if option.type is bool:
            self.control = w.Checkbox(bool(start), **looks)
        elif option.choices:
            unset = [("automatic", None)] * (start is None or option.default is None)
            choices = unset * (not option.required) + [(c, c) for c in option.choices]
            self.control = w.Dropdown(options=choices, **looks)
            self.control.value = choices[0][1] if start is None else start
        else:
            shown = "" if start in (None, (), {}) else str(start).removesuffix(".0")
            self.control = w.Text(shown, placeholder=option.help, continuous_update=False, **looks)
        super().__init__(changed, self.control)
        self.watch(self.control, self.changed)

    @classmethod
    def of(cls, name: str, kind: type, changed: Changed, **description: Any) -> "Entry":
        option: ck.Option[Any] = ck.Option(kind, **description)
        option.name = name
        return cls(option, changed)

    def value(self) -> Any:
        with self.marking():
            return self.option.parse(None if self.control.value == "" else self.control.value)


class Slider(Field):
    """A slider over a parameter's typical range, and a box for any other value."""

    def __init__(self, parameter: ck.Parameter, changed: Changed) -> None:
        self.parameter, looks = parameter, sized(parameter.name, parameter.help)
        self.slider = w.FloatSlider(0.5, min=-0.5, max=1.5, step=0.02, readout=False, **looks)
        self.slider.layout.flex = "1 1 auto"
        self.box = w.FloatText(self._at(0.5), layout={"width": "84px"})
        super().__init__(changed, w.HBox([self.slider, self.box]))
        self.watch(self.slider, self._slid)
        self.watch(self.box, self._typed)

    def _at(self, position: float) -> float:
        return float(f"{self.parameter.typical_value(position):.3g}")

    def _slid(self) -> None:
        with self.silently():
            self.box.value = self._at(self.slider.value)
        self.changed()

    def _typed(self) -> None:
        domain = self.parameter.domain
        if domain.contains(self.box.value):
            low, high = map(domain.unconstrain, self.parameter.typical)
            with self.silently():
                self.slider.value = (domain.unconstrain(self.box.value) - low) / (high - low)
        self.changed()

    def value(self) -> float:
        with self.marking():
            if not self.parameter.domain.contains(self.box.value):
                raise ck.OptionError(f"{self.parameter.name} must lie {self.parameter.range}.")
        return float(self.box.value)


class PerParameter(Field):
    """A field for each parameter of a law. They are made anew when the law changes."""

    def __init__(self, changed: Changed, make: Callable[[ck.Parameter, Changed], Any]) -> None:
        self._make, self._box, self._key = make, w.VBox(), object()
        self.fields: dict[str, Any] = {}
        super().__init__(changed, self._box)

    def value(self, law: ck.Distribution, key: object = None) -> dict[str, Any]:
        """They are also made anew when `key` changes."""
        if self._key != (key := (law.name, law.parameters, key)):
            old, self._key = self._box.children, key
            self.fields = {p.name: self._make(p, self.changed) for p in law.parameters}
            self._box.children = [field.widget for field in self.fields.values()]
            for widget in old:
                discard(widget)
        return {name: field.value() for name, field in self.fields.items()}

    def refresh(self) -> None:
        for field in self.fields.values():
            field.refresh()
