"""The best removal scheme, and what precision costs in time."""

import math
from collections.abc import Callable, Mapping
from itertools import chain, combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import censkit_core as ck
from censkit_planning.exact import MOST_UNITS, OrderStatistics, Ranks
from censkit_planning.plan import Costs, Plan
from censkit_planning.point import Point

EXHAUSTIVE_WORK = 100_000_000  # schemes × n × m: about half a second
_STEP_WORK, _STARTS, _CHUNK = 6_000_000, 4, 1000

Judge = Callable[[Any], tuple[Any, Any]]  # each scheme's excess over the limit, and its criterion


class _Schemes:
    """The ways to withdraw n - m units at m failures. A set of them is an array (schemes, m)."""

    def __init__(
        self, model: ck.Model | str, params: Mapping[str, float], n: int, m: int, group_size: int
    ) -> None:
        self.n = ck.checked("n", n, int, low=1, high=MOST_UNITS)
        self.m = ck.checked("m", m, int, low=1, high=self.n)
        self.k = ck.checked("group_size", group_size, int, low=1)
        self.spare = self.n - self.m
        self.point = Point(ck.model(model).build(ck.Conditions()), params)
        self.statistics = OrderStatistics(self.point, self.n, self.k)
        self.count = math.comb(self.n - 1, self.m - 1)
        self.few = self.count * self.n * self.m <= EXHAUSTIVE_WORK
        self.at_once = max(200, _STEP_WORK // (self.n * self.m))
        self.rng = np.random.default_rng(0)  # a search repeats exactly

    def measure(self, removals: Any) -> tuple[Any, Any]:
        """Each scheme's expected duration and information."""
        parts = np.array_split(removals, -(-len(removals) // _CHUNK))
        both = [
            (self.statistics.duration(ranks), self.statistics.information(ranks))
            for ranks in map(Ranks.of, parts)
        ]
        return np.concatenate([d for d, _ in both]), np.concatenate([i for _, i in both])

    def every(self) -> Any:
        cuts = np.fromiter(chain.from_iterable(combinations(range(1, self.n), self.m - 1)), int)
        return np.diff(cuts.reshape(self.count, -1), prepend=0, append=self.n) - 1

    def simple(self) -> Any:
        """Those that withdraw at one failure, and many that withdraw at two, often the last."""
        at = self.spare * np.eye(self.m, dtype=int)
        first, second = self.rng.integers(self.m, size=(2, self.at_once))
        second[::2] = self.m - 1
        return np.vstack([at, self._moved(at[first], first, second, self.spare)])

    def _moved(self, removals: Any, source: Any, sink: Any, most: Any) -> Any:
        amount, rows = self.rng.integers(1, most + 1, len(removals)), np.arange(len(removals))
        removals[rows, source] -= amount
        removals[rows, sink] += amount
        return removals

    def near(self, scheme: Any) -> Any:
        """Every move of one unit to another failure, and random chains of larger moves."""
        unit = np.eye(self.m, dtype=int)
        single = (scheme + unit[None] - unit[scheme > 0, None]).reshape(-1, self.m)
        chains = [np.tile(scheme, (self.at_once // 3, 1))]
        for _ in range(3):
            last = chains[-1].copy()
            source = (self.rng.random(last.shape) * (last > 0)).argmax(axis=1)
            held = last[np.arange(len(last)), source]
            most = np.where(self.rng.random(len(last)) < 0.5, 1, held)
            chains.append(
                self._moved(last, source, self.rng.integers(self.m, size=len(last)), most)
            )
        return np.unique(np.vstack([single, *chains]), axis=0)

    def climb(self, judge: Judge) -> Any:
        """The local optima reached from the best few simple schemes."""
        starts, found = np.unique(self.simple(), axis=0), []
        for scheme in starts[np.lexsort(judge(starts)[::-1])[:_STARTS]]:
            height = (math.inf, math.inf)
            while True:
                near = self.near(scheme)
                excess, value = judge(near)
                best = np.lexsort((value, excess))[0]
                if (excess[best], value[best] + 1e-12) >= height:
                    break
                scheme, height = near[best], (excess[best], value[best])
            found.append(scheme)
        return np.array(found)


def _criterion(point: Point, information: Any, criterion: ck.Target | str) -> Any:
    """On a log scale; less is better."""
    if criterion == "D":
        return -np.linalg.slogdet(information)[1]
    targets = point.law.names if criterion == "A" else [criterion]
    return np.log(sum(point.variance(information, target) for target in targets))


def best_scheme(
    model: ck.Model | str,
    params: Mapping[str, float],
    n: int,
    m: int,
    criterion: ck.Target | str = "D",
    *,
    group_size: int = 1,
    max_duration: float | None = None,
    max_cost: float | None = None,
    costs: Costs | None = None,
) -> Plan:
    """The best progressive test of `n` units and `m` failures, within limits on what is expected.

    `criterion` is "D" (the greatest determinant of the information), "A" (the least sum of the
    parameters' variances) or a target, such as `ck.Quantile(0.1)`, whose variance is to be least.
    """
    space = _Schemes(model, params, n, m, group_size)
    if (max_cost is None) != (costs is None):
        raise ck.OptionError("Give max_cost and costs together.")
    prices = Costs.parse(costs or Costs())
    limits = {
        name: ck.checked(f"max_{name}", limit, float, above=0)
        for name, limit in (("duration", max_duration), ("cost", max_cost))
        if limit is not None
    }

    def spent(duration: Any) -> dict[str, Any]:
        return {"duration": duration, "cost": prices.total(space.n * space.k, space.m, duration)}

    def judge(removals: Any) -> tuple[Any, Any]:
        duration, information = space.measure(removals)
        over = [spent(duration)[name] / limit - 1 for name, limit in limits.items()]
        excess = np.max([np.zeros(len(removals)), *over], axis=0)
        return excess, _criterion(space.point, information, criterion)

    shortest = spent(space.measure(np.array([[0] * (space.m - 1) + [space.spare]]))[0][0])
    for name in (name for name, limit in limits.items() if shortest[name] > limit):
        raise ck.OptionError(
            f"No scheme meets max_{name} = {limits[name]:g}: with all removals last, the expected "
            f"{name} is least, at {shortest[name]:.6g}."
        )
    candidates = space.every() if space.few else space.climb(judge)
    best = candidates[np.lexsort(judge(candidates)[::-1])[0]]
    plan = Plan(ck.scheme("progressive", removals=best, group_size=space.k), model, params)
    plan.method += (
        f" The best of all {space.count:,} schemes."
        if space.few
        else f" The best found by local search from {_STARTS} starts; a better one may exist."
    )
    return plan


def plot_tradeoff(
    model: ck.Model | str,
    params: Mapping[str, float],
    n: int,
    m: int,
    target: ck.Target | str,
    *,
    group_size: int = 1,
    mark: Plan | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Precision against expected duration over removal schemes, with the plan `mark` starred."""
    space = _Schemes(model, params, n, m, group_size)
    removals = space.every() if space.count <= space.at_once else space.simple()
    duration, information = space.measure(removals)
    error = 100 * space.point.relative_error(information, target)
    order = np.lexsort((error, duration))
    front = order[error[order] <= np.minimum.accumulate(error[order])]
    ax, colours = ck.plots.axes(ax), ck.plots.COLOURS
    legend = [
        (ax.plot(duration, error, ".", color="0.75", markersize=3)[0], "Removal schemes"),
        (ax.step(duration[front], error[front], where="post", color=colours[0])[0], "Best of them"),
    ]
    for failure, marker, label in ((0, "s", "All removals first"), (-1, "^", "All removals last")):
        i = removals[:, failure].argmax()
        legend.append((ax.plot(duration[i], error[i], marker, color=colours[2])[0], label))
    if mark is not None:
        point = mark.duration, 100 * mark.precision(target)
        legend.append((ax.plot(*point, "*", color=colours[1], markersize=13)[0], "Chosen plan"))
    title = f"Precision of {ck.Target.parse(target)!r}: n = {space.n}, m = {space.m}"
    return ck.plots.finish(ax, title, "Expected duration", "Relative standard error (%)", legend)
