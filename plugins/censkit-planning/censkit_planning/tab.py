"""The Plan tab of the notebook app."""

from typing import Any

import pandas as pd

import censkit_core as ck
from censkit_planning.plan import Costs, Plan
from censkit_planning.search import best_scheme, plot_tradeoff


class PlanTab(ck.Tab):
    """What to expect of a test, and the best way to withdraw its units."""

    name = "plan"
    title = "Plan"
    model = ck.Option(ck.Model, help="The law of life")
    values = ck.Option(ck.Values, help="Planning values")
    scheme = ck.Option(ck.Scheme, example="type2(n=20, m=10)", help="The test you have in mind")
    target = ck.Option(str, default="Quantile(0.1)", help="What the test is to estimate")
    best_for = ck.Option(
        str, default="target", choices=("target", "D", "A"), help="What the best scheme is best for"
    )
    max_duration = ck.Option[float | None](
        float, above=0, default=None, help="A limit on the best scheme's expected duration"
    )
    costs = ck.Option(Costs, default=Costs(), help="Of the test")

    def show(self) -> list[Any]:
        plan = Plan(self.scheme, self.model, self.values)
        batch = self.scheme.simulate(self.model, self.values, rng=0)
        costs = None if self.costs == Costs() else self.costs
        yours = plan.summary([self.target], costs)["value"].rename("your test")
        if not plan.exact:
            return [yours.to_frame(), plan.method, "Only fixed removals can be optimised."]
        k = int(batch.group_size[0, 0])
        design = self.model, self.values, int(plan.units) // k, batch.rows
        criterion = self.target if self.best_for == "target" else self.best_for
        best = best_scheme(*design, criterion, group_size=k, max_duration=self.max_duration)
        table = pd.concat(
            [yours, best.summary([self.target], costs)["value"].rename("best")], axis=1
        )
        return [
            table,
            f"Best: {best.scheme!r}. {best.method}",
            plot_tradeoff(*design, self.target, group_size=k, mark=best),
        ]
