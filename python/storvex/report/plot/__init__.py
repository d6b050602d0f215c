"""Pictures of models, policies and studies.

Each function draws on the Matplotlib axes `ax`, or on a new figure, and returns the axes.
`currency`, such as "EUR", goes into the labels.
"""

from storvex.report.plot.policies import bid_curves, level_fan, policy, price_fan
from storvex.report.plot.studies import marginal_value, profit, schedule, sizing
from storvex.report.plot.values import bounds, value_functions

__all__ = [
    "bid_curves",
    "bounds",
    "level_fan",
    "marginal_value",
    "policy",
    "price_fan",
    "profit",
    "schedule",
    "sizing",
    "value_functions",
]


def __dir__() -> list[str]:
    return __all__
