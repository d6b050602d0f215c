"""A battery at its site and in its market, checked together and handed to the core."""

from typing import Any

import numpy as np

from storvex._core import storage
from storvex.bess.battery import Battery, DeepDischarge
from storvex.bess.retailer import Retailer, Spread
from storvex.bess.site import Site
from storvex.switching import checks

_PLAIN_SITE = Site()
_NO_DEEP_DISCHARGE = DeepDischarge(0, 0)


def native_asset(
    battery: Battery,
    site: Site | None,
    retailer: Retailer | None,
    steps: int,
    step_hours: float,
    cycle_price: float = 0.0,
) -> storage.Asset:
    """The physics and cash of `steps` steps. Decisions add `cycle_price` to the wear cost."""
    checks.instance("battery", battery, Battery, "a Battery")
    checks.instance("site", site, Site | None, "a Site")
    checks.instance("retailer", retailer, Retailer | None, "a Retailer")
    hours = checks.number("step_hours", step_hours, above=0)
    cycle_price = checks.number("cycle_price", cycle_price, at_least=0)
    if site is None:
        site = _PLAIN_SITE
    else:
        site._check_steps(steps)
    if site.target_level is not None:
        target = np.asarray(site.target_level)
        wanted = f"at most the capacity of {battery.capacity:g} MWh"
        checks.every("target_level", target, target <= battery.capacity, wanted)

    deep = battery.deep_discharge or _NO_DEEP_DISCHARGE
    charge_power, discharge_power = battery._powers
    terms: dict[str, Any] = battery._arguments() | site._arguments()
    terms.update(
        hours=hours,
        retention=(1 - battery.self_discharge) ** hours,
        charge_power=charge_power,
        discharge_power=discharge_power,
        deep_cost=deep.cost,
        deep_steepness=deep.steepness,
        cycle_price=cycle_price,
        allowance=0.0 if battery.max_cycles is None else battery._allowance(hours),
    )
    if retailer is not None:
        retailer._check_steps(steps)
        terms.update(retailer._arguments(), margins=np.unique(retailer.margins))
        for side in ("shortage", "surplus"):
            if isinstance(price := terms[f"{side}_price"], Spread):
                terms.update({f"{side}_price": price.amount, f"{side}_slope": 1.0})
    return storage.Asset({name: value for name, value in terms.items() if value is not None})
