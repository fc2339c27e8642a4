"""Planning a life test before it runs, and predicting what follows it."""

import censkit_core as ck
from censkit_planning.plan import Costs, Plan, smallest_test
from censkit_planning.prediction import predict_count, predict_failures, predict_record
from censkit_planning.search import best_scheme, plot_tradeoff
from censkit_planning.tab import PlanTab

__all__ = [
    "Costs",
    "Plan",
    "best_scheme",
    "plot_tradeoff",
    "predict_count",
    "predict_failures",
    "predict_record",
    "smallest_test",
]


@ck.hookimpl
def censkit_tabs() -> list[type]:
    return [PlanTab]
