"""Odd and extreme input gives a result or a plain error, from every function of the package."""

import datetime
import functools
import warnings

import numpy as np
import pandas as pd
import pytest
import volvol
from conftest import CALLS_ONLY, HESTON, NAPOLEON, VOL_SWAP

ODD_VALUES = [
    *(float("nan"), float("inf"), -1, 0, 1e300, 10**400, 1e-320, True, 1j),
    *("", "-", "--help", "a\0b", "\ud800", b"\xff", "a\nb"),
    *([], [[]], [1, "a"], {}, {"a": {}}, np.zeros((2, 2)), object(), pd.DataFrame()),
    *(pd.NaT, pd.NA, datetime.date.min, datetime.date.max, datetime.timedelta(days=-1)),
]
PLAIN_ERRORS = (volvol.InputError, volvol.NumericalError, TypeError)
# Each argument of a kernel is multiplied by one of these.
SCALES = [1, 1, 1, 1, 1, 0, -1, 1e-300, 1e-12, 1e-3, 0.3, 40, 1e12, 1e300]
DRAWS = 100

SWAP = {"kind": "variance_swap", "strike": 0.2, "maturity": "1m"}
ON_FORWARD = {"forward": 100, "strike": 90, "maturity": 1}
ON_SPOT = {"spot": 100, "strike": 90, "maturity": 1, "rate": 0.02, "dividend_yield": 0.01}
DIFFUSION = {"v0": 0.04, "kappa": 1.5, "theta": 0.05, "eta": 0.6, "rho": -0.7}
JUMPS = {"intensity": 0.3, "jump_mean": -0.1, "jump_vol": 0.1}
BATES = volvol.Bates(**DIFFUSION, **JUMPS)


def quotes(date):
    rows = [(expiry, strike) for expiry in ("2025-07-03", "2025-09-03") for strike in range(80, 125, 5)]
    return pd.DataFrame(rows, columns=["expiry", "strike"]).assign(date=date, spot=100, rate=0.02, implied_vol=0.2)


@functools.cache
def day(date="2025-06-03"):
    return volvol.Market(quotes(date))


def on_surface(name):
    return lambda **terms: getattr(day().surface, name)(**terms)


def figures(law):
    return [law.variance_swap, law.vol_swap, law.variance_option(0.2), law.vol_option(0.2), law.density(0.2)]


KERNELS = {
    "black_price": (volvol.black_price, {"vol": 0.2, **ON_FORWARD, "discount": 0.9}),
    "implied_vol": (volvol.implied_vol, {"price": 14, **ON_FORWARD, "discount": 0.9}),
    "black_scholes": (volvol.black_scholes, {"vol": 0.2, **ON_SPOT}),
    "greeks": (volvol.greeks, {"vol": 0.2, **ON_SPOT}),
    "american_price": (volvol.american_price, {"vol": 0.2, **ON_SPOT}),
    "american_vol": (volvol.american_vol, {"price": 14, **ON_SPOT}),
    "dividends": (
        lambda time, cash: volvol.american_price(0.2, **ON_SPOT, dividends=[(time, cash)]),
        {"time": 0.5, "cash": 2},
    ),
    "heston": (lambda **keys: volvol.Heston(**keys).price(**ON_FORWARD), DIFFUSION),
    "bates": (lambda **keys: volvol.Bates(**DIFFUSION, **keys).price(**ON_FORWARD), JUMPS),
    "model.price": (BATES.price, {**ON_FORWARD, "discount": 0.9}),
    "model.vol": (HESTON.vol, ON_FORWARD),
    "model.variance_swap": (BATES.variance_swap, {"maturity": 1}),
    "model.vix_future": (BATES.vix_future, {"maturity": 1}),
    "model.vix_option": (HESTON.vix_option, {"strike": 20, "maturity": 1}),
    "model.variance_law": (lambda **keys: figures(BATES.variance_law(**keys)), {"maturity": 1, "start": 0.2}),
    "lognormal_law": (
        lambda **keys: figures(volvol.lognormal_law(**keys)),
        {"vol": 0.2, "vol_of_vol": 0.5, "maturity": 1},
    ),
    "law.variance_option": (HESTON.variance_law(1).variance_option, {"strike": 0.2}),
    "law.vol_option": (HESTON.variance_law(1).vol_option, {"strike": 0.2}),
    "law.density": (HESTON.variance_law(1).density, {"vol": 0.2}),
    **{name: (on_surface(name), {"maturity": 0.2}) for name in ("forward", "discount", "variance_swap")},
    **{name: (on_surface(name), {"strike": 90, "maturity": 0.2}) for name in ("vol", "price")},
    "density": (on_surface("density"), {"spot": 90, "maturity": 0.2}),
    "local_vol": (on_surface("local_vol"), {"spot": 90, "time": 0.2}),
    "variance_law": (lambda maturity: figures(day().surface.variance_law(maturity)), {"maturity": 0.2}),
}

QUICK = {"model": "black_scholes", "paths": 1}
COMMANDS = {
    "iv": (
        volvol.iv,
        {"chain": CALLS_ONLY, "spot": 100, "rate": 0.01, "date": None, "dividends": None, "column": None},
    ),
    "price": (volvol.price, {"trades": [VOL_SWAP], "model": HESTON, "market": None, "seed": 0, "threads": 1}),
    "trade": (
        lambda **keys: volvol.price([keys], model=HESTON, paths=1),
        NAPOLEON | {"maturity": "2m", "start": None},
    ),
    "payoff": (
        lambda **keys: volvol.price([keys], model=HESTON, paths=1),
        {"payoff": lambda paths: paths.log_spot[:, -1], "fixings": [0, 0.1], "notional": 1},
    ),
    "paths": (volvol.paths, {"times": [0.1], "paths": 1, "model": HESTON}),
    "option": (functools.partial(volvol.implied_vol, 14, **ON_FORWARD), {"option": "c", "threads": 1}),
    "dividends": (functools.partial(volvol.american_vol, 14, **ON_SPOT), {"dividends": ()}),
    "market": (volvol.Market, {"chain": quotes("2025-06-03"), "vix_chain": None, "fit": None, "event": None}),
    "calibrate": (lambda **keys: volvol.calibrate(day(), **keys), {"model": "black_scholes", "set": None}),
    "risk": (
        lambda **keys: volvol.risk([SWAP], day(), **QUICK, **keys),
        {"spots": [0.1], "vols": [0], "sticky": "strike", "legs": None, "executor": None, "closes": None},
    ),
    "stress": (
        lambda **keys: volvol.risk({"trade": [SWAP], "stress": [keys]}, day(), **QUICK, no_ladder=True),
        {"spot": -0.1, "vol": 0.05},
    ),
    "explain": (
        lambda **keys: volvol.explain([SWAP], day(), **QUICK, **keys),
        {"to": quotes("2025-06-04"), "to_spot": None, "to_date": None, "to_vix": None, "sticky": None},
    ),
    "each_day": (
        volvol.each_day,
        {"command": volvol.iv, "chains": quotes("2025-06-03"), "by": "date", "dates": None, "executor": None},
    ),
}


@pytest.mark.parametrize(
    ("function", "arguments"), [pytest.param(*case, id=name) for name, case in [*COMMANDS.items(), *KERNELS.items()]]
)
def test_odd_input_gives_a_result_or_a_plain_error(function, arguments):
    function(**arguments)
    refused = 0
    for name in arguments:
        for value in ODD_VALUES:
            try:
                function(**arguments | {name: value})
            except PLAIN_ERRORS:
                refused += 1
    assert refused > len(arguments) * len(ODD_VALUES) / 2


@pytest.mark.parametrize(("kernel", "arguments"), KERNELS.values(), ids=KERNELS)
def test_extreme_numbers_give_finite_results_or_say_why_not(kernel, arguments):
    draws = np.random.default_rng(1).choice(SCALES, (DRAWS, len(arguments)))
    for scales in np.unique(draws, axis=0):
        extreme = {name: value * float(scale) for (name, value), scale in zip(arguments.items(), scales, strict=True)}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = np.asarray(kernel(**extreme))
            except PLAIN_ERRORS:
                continue
        is_told = any(issubclass(warning.category, volvol.NoResultWarning) for warning in caught)
        assert not np.isinf(result).any() and np.isnan(result).any() == is_told, (extreme, result)
