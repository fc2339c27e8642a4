"""Runs the five papers' studies at full size, and saves each result in the given folder."""

import sys
import time
from pathlib import Path
from typing import Any

import censkit_core as ck

STUDIES: dict[str, tuple[str, dict[str, Any]]] = {
    "rayleigh": ("rayleigh", {}),
    "common-location": ("common_location", {}),
    "inverse-weibull-1": ("inverse_weibull", {}),
    "inverse-weibull-2": ("inverse_weibull", {"prior": "2", "constant": 1}),
    "pareto-alt": ("pareto_alt", {}),
} | {
    f"rayleigh-mixture-{data}-{prior}": ("rayleigh_mixture", {"data": data, "prior": prior})
    for data in ("progressive", "records")
    for prior in ("conjugate", "bounded")
}

if __name__ == "__main__":
    folder, began = Path(sys.argv[1]), time.perf_counter()
    folder.mkdir(parents=True, exist_ok=True)
    for label, (name, options) in STUDIES.items():
        start = time.perf_counter()
        result = ck.Study.ready(name, rng=1, **options).run(2, progress=sys.stderr.isatty())
        if not result.complete:
            sys.exit("Cancelled.")
        result.save(folder / f"{label}.json")
        result.export("tidy", path=folder / f"{label}.csv")
        taken = time.perf_counter() - start
        print(f"{label:<42}{result.finished:>10,} samples {taken:>7.1f} s", flush=True)
    print(f"In all {time.perf_counter() - began:.0f} s. The results are in {folder}.")
