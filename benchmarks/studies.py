"""Monte Carlo studies: a paper's grid, parallel efficiency, and growth with replications."""

from concurrent.futures import ThreadPoolExecutor

from measure import in_a_new_process, show, show_memory
from peers import fastest_python_peer


def _grid(replications: int, workers: int = 1) -> tuple[float, float]:
    ready = f"ck.Study.ready('inverse_weibull', replications={replications}, rng=1)"
    return in_a_new_process("", f"{ready}.run({workers}, progress=False).summary()")


def grid() -> None:
    budget = 1000 * fastest_python_peer()
    short, _ = _grid(7000)
    show(
        "36 designs × 7,000 runs, MLE and six Lindley, cold start",
        f"{short:.1f} s",
        f"1,000 peer fits ({budget:.1f} s)",
        short < budget,
    )
    long, memory = _grid(70_000)
    show_memory("  ten times the replications", long, memory)
    show("  its time over that of the first", f"{long / short:.1f} times", "10", long < 11 * short)
    with ThreadPoolExecutor(2) as pool:
        independent = max(taken for taken, _ in pool.map(_grid, [70_000] * 2))
    shared, _ = _grid(140_000, workers=2)
    share = independent / shared
    show("two workers against two independent processes", f"{share:.0%}", "85%", share >= 0.85)
