"""What the tabs show. Every text is escaped on its way into HTML."""

import base64
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as w
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import censkit_core as ck

_STYLE = """<style>
.censkit .widget-html-content { line-height: 1.45; min-width: 0; overflow-x: auto; }
.censkit table { border-collapse: collapse; border: 0; margin: 4px 0; }
.censkit th, .censkit td { padding: 2px 7px; text-align: right; white-space: nowrap;
    border-bottom: 1px solid var(--jp-border-color2, #ddd); }
.censkit .words th, .censkit .words td { text-align: left; white-space: normal; }
.censkit h4 { margin: 10px 0 0; }
.censkit pre { padding: 6px; white-space: pre-wrap; word-break: normal; overflow-wrap: anywhere;
    background: var(--jp-layout-color2, #eee); }
.censkit .problem { padding: 2px 8px; border-left: 3px solid var(--jp-error-color1, #c00); }
.censkit .quiet, .censkit summary { color: var(--jp-ui-font-color2, #666); }
.censkit a { color: var(--jp-content-link-color, #06c); text-decoration: underline;
    margin-right: 1em; }
</style>"""


class Marked(ck.CenskitError):
    """Its cause is already shown, beside the field that holds it."""


def text(words: object, style: str = "") -> str:
    return f'<div class="{style}">{escape(str(words))}</div>' if words else ""


def heading(words: str) -> w.HTML:
    return w.HTML(f"<h4>{escape(words)}</h4>")


def table(frame: pd.DataFrame, index: bool = True, style: str = "", digits: int = 5) -> str:
    def figure(value: float) -> str:
        return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:,.{digits}g}"

    return frame.to_html(float_format=figure, na_rep="-", border=0, index=index, classes=style)


def folded(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>" if html else ""


def python(code: str) -> str:
    return f"<h4>The same in Python</h4><pre>{escape(code)}</pre>"


def download(name: str, content: str | bytes) -> str:
    data = base64.b64encode(content.encode() if isinstance(content, str) else content).decode()
    return f'<a download="{name}" href="data:application/octet-stream;base64,{data}">{name}</a>'


def button(label: str, action: Callable[[], object], **options: Any) -> w.Button:
    made = w.Button(description=label, layout={"width": "auto"}, **options)
    made.on_click(lambda _: action())
    return made


def show(widget: w.Widget, visible: object) -> None:
    widget.layout.display = None if visible else "none"


def discard(widget: w.Widget) -> None:
    """ipywidgets keeps every widget until it is closed."""
    for child in getattr(widget, "children", ()):
        discard(child)
    for part in (widget.layout, getattr(widget, "style", None), widget):
        if part is not None:
            part.close()


class Html(w.HTML):
    """Takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__()
        self.observe(lambda _: show(self, self.value), "value")
        show(self, False)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Shows what goes wrong in the block. An error in a callback would otherwise be lost."""
        self.value = ""
        try:
            yield
        except Marked:
            self.value = text("No result: correct the marked entry.", "problem")
        except ck.CenskitError as error:
            self.value = text(error, "problem")
        except Exception as error:
            self.value = text(f"Unexpected {type(error).__name__}: {error}", "problem")


class Picture(w.Image):
    """One figure, redrawn into an image of fixed size. It never meets pyplot."""

    def __init__(self, width: int = 600, height: int = 380) -> None:
        super().__init__(format="png", width=width, height=height)
        self.layout = {"max_width": "100%", "object_fit": "contain", "display": "none"}
        self.figure = Figure(figsize=(width / 100, height / 100), dpi=100, layout="constrained")
        self._canvas: Any = FigureCanvasAgg(self.figure)

    def draw(self, plot: Callable[[Axes], object]) -> None:
        try:
            for old in self.figure.axes:
                old.remove()
            plot(self.figure.add_subplot())
        except BaseException:
            show(self, False)
            raise
        self.render()

    def render(self) -> None:
        # savefig would draw everything twice.
        self._canvas.print_png(image := io.BytesIO(), pil_kwargs={"compress_level": 1})
        self.value = image.getvalue()
        show(self, True)


class Panel:
    """A tab: controls on the left and results on the right. It shows when it ends a cell."""

    title = ""

    def arrange(self, controls: list[w.Widget], results: list[w.Widget]) -> None:
        left = w.VBox(controls, layout={"flex": "0 0 300px", "margin": "0 14px 0 0"})
        right = w.VBox(results, layout={"flex": "1 1 420px", "min_width": "0"})
        columns = w.Box([left, right] if controls else [right], layout={"flex_flow": "row wrap"})
        self.widget = w.VBox([w.HTML(_STYLE, layout={"display": "none"}), columns])
        self.widget.add_class("censkit")

    def refresh(self) -> None:
        """Offer what is installed now."""

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.widget._repr_mimebundle_(**options)
