"""What a user waits for at the keyboard: a search for a scheme, and a widget's redraw."""

import time
from collections.abc import Callable

import numpy as np
from measure import in_a_new_process, show

import censkit_widgets as cw


def planning() -> None:
    call = "cp.best_scheme('weibull', {'scale': 2, 'shape': 1.5}, 50, 20, "
    for what, rest in (
        ("D", "'D')"),
        ("B10, limited duration", "'Quantile(0.1)', max_duration=2)"),
    ):
        taken, _ = in_a_new_process("import censkit_planning as cp", call + rest)
        show(f"best Weibull scheme, n = 50, m = 20: {what}", f"{taken:.2f} s", "5 s", taken < 5)


def _redraws(what: str, change: Callable[[int], None]) -> None:
    import psutil  # JupyterLab's kernel brings it

    times, memory = [], []
    for i in range(550):
        start = time.perf_counter()
        change(i)
        times.append(1000 * (time.perf_counter() - start))
        memory.append(psutil.Process().memory_info().rss / 2**20)
    median, slow = np.quantile(times[50:], [0.5, 0.95])
    show(f"{what}: median and 95% point", f"{median:.0f} ms, {slow:.0f} ms", "200 ms", median < 200)
    growth = max(memory[-50:]) - max(memory[:50])
    show("  memory gained over 500 redraws", f"{growth:.1f} MB", "flat", growth < 10)


def widgets() -> None:
    slider = cw.Explore().values.fields["shape"].slider
    _redraws("a slider", lambda i: setattr(slider, "value", i % 25 / 25))
    menu = cw.Fit().model.dropdown
    _redraws("a refit", lambda i: setattr(menu, "value", ("lognormal", "weibull")[i % 2]))
