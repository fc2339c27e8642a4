"""Models built from other models."""

from censkit_core.data.batch import Conditions
from censkit_core.model.base import Model
from censkit_core.model.distribution import Distribution
from censkit_core.model.mixture import mix
from censkit_core.model.stress import StressModel
from censkit_core.options import Option


class Accelerated(StressModel):
    """Any law under stress: its parameters at the use stress, and the slope of log life in Z."""

    name = "accelerated"
    base = Option(Model, help="The law of life at each stress")

    def define(self, conditions: Conditions) -> Distribution:
        return self.accelerate(self.base.build(conditions), conditions)


class Mixture(Model):
    """A share p of the units follows one law, and the rest another."""

    name = "mixture"
    first = Option(Model, help="The law of the first population")
    second = Option(Model, help="The law of the second population")

    def define(self, conditions: Conditions) -> Distribution:
        return mix(self.first.build(conditions), self.second.build(conditions))
