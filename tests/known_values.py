"""Problems whose optimal values are known without storvex: the family of the coverage study."""

import json
import math
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, stats

import storvex as sx
from oracles.quadrature import battery_values, table_values
from problems import Finite, call, normal_call

PUBLISHED = json.loads(Path(__file__).with_name("published_values.json").read_text())


class Known(NamedTuple):
    """A problem, the optimal value of one starting position, and the width to ask for."""

    problem: sx.Problem
    value: float
    width: float
    position: int = 0


def count_held(known, seeds):
    """In how many of `certify`'s 95% intervals the value lies, and their median width."""
    runs = (sx.certify(known.problem, known.width, seed, threads=1) for seed in range(seeds))
    low, high = np.array([bounds.interval()[known.position] for _, bounds in runs]).T
    return int(((low <= known.value) & (known.value <= high)).sum()), np.median(high - low)


def black_scholes(strike, horizon, width, volatility=0.2):
    d = math.log(100 / strike) / volatility + volatility / 2
    value = 100 * stats.norm.cdf(d) - strike * stats.norm.cdf(d - volatility)
    dynamics = sx.GBM(0, volatility / horizon**0.5)
    return Known(call(dynamics, [100], horizon, strike), value, width)


def basket(factors, deviations, width, horizon=5):
    """A call on the sum of correlated random walks, so many standard deviations out."""
    covariance = (np.eye(factors) + 0.5) / (factors * (1 + factors / 2) * horizon)  # 1 in all
    dynamics = sx.VAR(0, np.eye(factors), covariance)
    problem = call(dynamics, np.zeros(factors), horizon, deviations)
    return Known(problem, normal_call(-deviations, 1), width)


def max_of_assets(assets, width):
    """A European call at 100 on the dearest of independent assets, each with its own law."""
    starts, spreads = np.linspace(90, 105, assets), np.linspace(0.3, 0.1, assets)
    laws = stats.lognorm(spreads, scale=starts * np.exp(-(spreads**2) / 2))
    value = integrate.quad(lambda price: 1 - laws.cdf(price).prod(), 100, 2000, points=[150, 300])[
        0
    ]
    pieces = np.vstack(
        [np.zeros(1 + assets), np.column_stack([np.full(assets, -100), np.eye(assets)])]
    )
    problem = sx.Problem(
        dynamics=sx.GBM(0, spreads / 2),
        start=starts,
        horizon=4,
        transitions=[[0]],
        reward=sx.Affine(0),
        scrap=sx.MaxAffine(pieces),
    )
    return Known(problem, value, width)


def one_date(deviations, width, date=37, horizon=100):
    """A call on a random walk at one date, which must first be bought, for nothing."""
    reward = np.zeros((horizon, 2, 1, 2, 2))
    reward[date, 1, 0, 1] = -deviations * date**0.5, 1
    problem = sx.Problem(
        dynamics=sx.AR1(0, 1, 1),
        start=[0],
        horizon=horizon,
        transitions=[[1], [1]],
        reward=sx.MaxAffine(reward),
        scrap=sx.Affine(0),
    )
    return Known(problem, normal_call(-deviations * date**0.5, date), width)


def tree_put(strike, width, horizon=250, crash=0.0):
    """A put on a price that moves up or down by a factor, or falls by 40% with chance `crash`."""
    up = math.exp((0.08 if crash else 0.2) / horizon**0.5)
    rise = 1 / (1 + up)  # which makes it a martingale, but for the crashes
    value = 0.0
    for crashes in range(12):
        ups = np.arange(horizon - crashes + 1)
        ends = 100 * up ** (2.0 * ups - ups[-1]) * 0.6**crashes
        payoff = stats.binom.pmf(ups, ups[-1], rise) @ np.maximum(strike - ends, 0)
        value += stats.binom.pmf(crashes, horizon, crash) * payoff
    dynamics = sx.Sampled(
        [[[1, 0], [0, factor]] for factor in (up, 1 / up, 0.6)],
        [(1 - crash) * rise, (1 - crash) * (1 - rise), crash],
    )
    return Known(call(dynamics, [100], horizon, -strike, basket=[-1]), value, width)


def jumps(strike, width, horizon=50, chance=2e-4):
    """A call on a walk that steps by ±1, or now and then by 100."""
    value = 0.0
    for count in range(10):
        ups = np.arange(horizon - count + 1)
        payoffs = np.maximum(2 * ups - ups[-1] + 100 * count - strike, 0)
        value += (
            stats.binom.pmf(count, horizon, chance) * stats.binom.pmf(ups, ups[-1], 0.5) @ payoffs
        )
    dynamics = sx.AR1(0, 1, 1, [-1, 1, 100], [(1 - chance) / 2, (1 - chance) / 2, chance])
    return Known(call(dynamics, [0], horizon, strike), value, width)


def random_tree(factors, width):
    case = Finite.draw(0, factors, horizon=9, outcomes=4, by_step=False)
    return Known(case.problem(), case.exact()[0], width)


def random_transitions(horizon, width):
    rng = np.random.default_rng(0)
    alpha = rng.dirichlet(np.full(4, 0.5), (4, 3))
    reward, scrap = rng.normal(size=(4, 3, 2)), rng.normal(size=(4, 2))
    problem = sx.Problem(
        dynamics=sx.AR1(0, 0.8, 1),
        start=[0],
        horizon=horizon,
        transitions=alpha,
        reward=sx.Affine(reward),
        scrap=sx.Affine(scrap),
        discount=0.9999,
    )
    return Known(problem, table_values(0.8, 1, horizon, alpha, reward, scrap, 0.9999)[0], width)


def bermudan_put():
    return Known(sx.examples.bermudan_put(), PUBLISHED["bermudan_put"]["value"]["0.2,1"][0], 0.005)


def swing():
    return Known(sx.examples.swing(), PUBLISHED["swing"]["5_rights_100_steps"]["value"], 0.02, 5)


def paper():
    return Known(sx.examples.paper(), PUBLISHED["paper"]["value_with_normal_shocks"][0], 0.15)


def price_model(horizon=48, mean=50, factors=1):
    """A daily wave with noise of about 17. Factors all fade alike, so only their sum matters."""
    shift = mean - 30 * np.sin(2 * np.pi * np.arange(horizon) / 24)
    factor = sx.VAR(0, 0.8 * np.eye(factors), 100 / factors * np.eye(factors))
    return sx.PriceModel(shift, np.ones((horizon, factors)), factor, np.zeros(factors))


def lowest_level_value(store, site, prices, levels):
    """With 20 for each MWh that is left at the end."""
    return battery_values(store, site, levels, np.asarray(prices.shift), 0.8, 10, 20)[0]


def battery(site=None, horizon=48, mean=50, width=1.0, factors=1, **options):
    """2 MWh and 1 MW on 9 levels, unless stated."""
    store, site = sx.Battery(2, **{"power": 1, "levels": 9} | options), sx.Site(**site or {})
    prices = price_model(horizon, mean, factors)
    problem = sx.bess_problem(store, prices, site=site, terminal_price=20)
    return Known(problem, lowest_level_value(store, site, prices, problem.levels), width)


def capped_battery():
    """365 cycles a year allow 4 MWh in two days. By duality a cap is worth its best wear cost."""
    prices = price_model()

    def dual(price):
        store = sx.Battery(2, 1, wear_cost=price)
        return lowest_level_value(store, sx.Site(), prices, np.arange(3.0)) + 4 * price

    value = optimize.minimize_scalar(dual, bounds=(0, 100), options={"xatol": 0.01}).fun
    problem = sx.bess_problem(sx.Battery(2, 1, max_cycles=365), prices, terminal_price=20)
    return Known(problem, value, 2.0)


def battery_with_reserve():
    """0.25 MW each way for an hour leave a battery of 0.75 MW, between 0.25 and 1.75 MWh."""
    prices, rest = price_model(), sx.Battery(1.75, 0.75, min_level=0.25)
    problem = sx.bess_problem(
        sx.Battery(2, 1, levels=9),
        prices,
        terminal_price=20,
        reserves=[sx.Reserve("FCR", 8, up=1, down=1, up_hours=1, down_hours=1)],
        commitments={"FCR": 0.25},
    )
    traded = lowest_level_value(rest, sx.Site(), prices, np.linspace(0.25, 1.75, 7))
    return Known(problem, traded + 0.25 * 20 + 0.25 * 8 * 48, 1.0, position=1)


_HOURS = np.arange(48) % 24
_LOSSES = {"charge_efficiency": 0.9, "discharge_efficiency": 0.85, "wear_cost": 5}
_TAPERS = {"charge_taper": [(0.2, 1), (1, 0.1)], "discharge_taper": [(0, 0.1), (0.8, 1)]}
_PLANT = {"generation": np.maximum(1.4 * np.sin(np.pi * (_HOURS - 6) / 12), 0), "export_limit": 1.1}
_TARGET = {"target_level": 1.5 * (_HOURS == 19), "shortfall_price": 200}
_LOAD = {"load": 0.3 + 0.6 * (_HOURS > 16), "import_factor": 1.19, "import_fee": 15}
_FEED_IN = {"generation": _PLANT["generation"], "export_factor": 0, "export_fee": -40}
_HARDWARE = {"efficiency_curve": [(0.1, 0.8), (0.5, 0.97), (1, 0.93)], "standby_power": 0.02}

# By name: how to make the case, and the seeds that the study spends on it.
CASES = {
    "call at the money, 1 step": (partial(black_scholes, 100, 1, 0.08), 1000),
    "call at the money, 100 steps": (partial(black_scholes, 100, 100, 0.08), 400),
    "call at the money, 2,000 steps": (partial(black_scholes, 103, 2000, 0.08), 60),
    "call at the money, 5,000 steps": (partial(black_scholes, 103, 5000, 0.08), 100),
    "call at the money, a narrow width": (partial(black_scholes, 101, 10, 2e-4), 100),
    "call with a volatility of 200%": (partial(black_scholes, 100, 10, 0.5, 2.0), 60),
    "call that pays 1 time in 5,000": (partial(black_scholes, 200, 10, 0.01), 200),
    "call that pays 1 time in 10⁹": (partial(black_scholes, 325, 10, 0.01), 400),
    "call at one date of 100, paying 1 time in 4,000": (partial(one_date, 3.5, 0.01), 400),
    "basket of 2 factors": (partial(basket, 2, 0.3, 0.004), 200),
    "basket of 3 factors that pays 1 time in 30,000": (partial(basket, 3, 4, 0.004), 30),
    "call on the dearest of 7 assets": (partial(max_of_assets, 7, 0.3), 20),
    "binomial put, 250 steps": (partial(tree_put, 55, 0.01), 50),
    "put with rare crashes, 250 steps": (partial(tree_put, 45, 0.03, crash=4e-4), 20),
    "call that needs one rare jump": (partial(jumps, 60, 0.05), 100),
    "call that needs two rare jumps": (partial(jumps, 150, 0.05), 100),
    "finite noise and random transitions, 1 factor": (partial(random_tree, 1, 0.01), 60),
    "finite noise and random transitions, 2 factors": (partial(random_tree, 2, 0.02), 20),
    "normal noise and random transitions, 20 steps": (partial(random_transitions, 20, 0.02), 400),
    "normal noise and random transitions, 1,000 steps": (partial(random_transitions, 1000, 2), 200),
    "Bermudan put": (bermudan_put, 400),
    "swing option": (swing, 100),
    "the paper's battery and retailer": (paper, 400),
    "battery: lossless": (battery, 400),
    "battery: a quarter of a year": (partial(battery, horizon=2190, width=15, levels=3), 100),
    "battery: a year": (partial(battery, horizon=8760, width=60, levels=3), 100),
    "battery: losses and wear": (partial(battery, **_LOSSES), 200),
    "battery: losses at negative prices": (partial(battery, mean=0, **_LOSSES), 200),
    "battery: a power each way": (
        partial(battery, power=None, charge_power=0.6, discharge_power=1.3),
        200,
    ),
    "battery: a lowest level and self-discharge": (
        partial(battery, min_level=0.3, self_discharge=0.01),
        200,
    ),
    "battery: tapers": (partial(battery, **_TAPERS), 200),
    "battery: deep discharge": (partial(battery, deep_discharge=sx.DeepDischarge(20, 15)), 200),
    "battery: fees": (partial(battery, {"import_fee": 8, "export_fee": 3}), 200),
    "battery: connection limits and outages": (
        partial(battery, {"import_limit": 0.7, "export_limit": 0.8, "availability": _HOURS != 18}),
        200,
    ),
    "battery: a plant": (partial(battery, _PLANT | {"import_fee": 8}), 200),
    "battery: a target level": (partial(battery, _TARGET), 200),
    "battery: a load, a tax and a feed-in tariff": (partial(battery, _LOAD | _FEED_IN), 200),
    "battery: a load above the connection": (
        partial(battery, _LOAD | {"import_limit": 0.65, "unserved_price": 90}),
        200,
    ),
    "battery: an efficiency curve and standby": (partial(battery, **_HARDWARE), 200),
    "battery: a reserve": (battery_with_reserve, 200),
    "battery: a cap on cycles": (capped_battery, 30),
    "battery: 2 factors": (partial(battery, factors=2), 60),
    "battery: 6 factors": (partial(battery, horizon=12, factors=6), 100),
}
