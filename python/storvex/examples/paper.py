"""A retailer with a battery: section 5 of Falbo, Hinz, Leelasilapasart and Pelizzari (2021)."""

from statistics import NormalDist

import numpy as np

from storvex.bess.battery import Battery, DeepDischarge
from storvex.bess.prices import PriceModel
from storvex.bess.problem import BatteryProblem, bess_problem
from storvex.bess.retailer import Retailer
from storvex.switching.dynamics import AR1


def paper(*, quantile_shocks: bool = False) -> BatteryProblem:
    """The case of the paper's Table 2: 47 hourly decisions, and 21 levels from 0 to 150 MWh.

    Args:
        quantile_shocks: Use the paper's 1,000 equally likely normal quantiles as shocks, as its
            table does. They vary a little less than normal shocks, so values are 1.2 to 1.6 lower.
    """
    shocks = None
    if quantile_shocks:
        shocks = [NormalDist().inv_cdf(p) for p in np.linspace(1 / 1002, 1001 / 1002, 1000)]
    angle = 2 * np.pi * np.arange(48) / 24
    prices = PriceModel(
        shift=-1 + np.cos(angle),
        scale=1 + np.sin(angle) ** 2,
        factor=AR1(mu=1, phi=0.9, sigma=1, shocks=shocks),
        start=10,
    )
    battery = Battery(
        capacity=150, power=7.5, levels=21, deep_discharge=DeepDischarge(cost=100, steepness=15)
    )
    retailer = Retailer(
        margins=np.linspace(-10, 10, 13), forecast_error=1, shortage_price=50, surplus_price=5
    )
    return bess_problem(battery, prices, retailer=retailer, horizon=47)
