"""Rough Bergomi's smile by the hybrid scheme of Bennedsen, Lunde and Pakkanen: an outside check on vol-fwdvar.

The case is table 2 of McCrickerd and Pakkanen. Needs NumPy and SciPy, and takes about a minute.
"""

import importlib
import math
import time
from typing import Any

# Imported by name, so that the type check does not need them installed.
np: Any = importlib.import_module("numpy")
fft: Any = importlib.import_module("scipy.fft")
optimize: Any = importlib.import_module("scipy.optimize")
special: Any = importlib.import_module("scipy.special")

HURST, ETA, RHO, MATURITY, VARIANCE = 0.07, 1.9, -0.9, 0.25, 0.235**2
STRIKES = (-0.1787, 0.0, 0.1041)
STEPS_AND_PATHS = ((312, 600_000), (2048, 300_000), (8192, 200_000))
PAIRS_A_BATCH = 100
# The exponential martingales of these orders are controls. Positive orders have tails too fat to serve.
CONTROL_ORDERS = (-8, -4, -2)


def black(forward: Any, k: float, variance: Any) -> Any:
    """The out-of-the-money option at log-moneyness `k`."""
    deviation, side = np.sqrt(variance), 1 if k >= 0 else -1
    d1 = (np.log(forward) - k) / deviation + deviation / 2
    return side * (forward * special.ndtr(side * d1) - math.exp(k) * special.ndtr(side * (d1 - deviation)))


def implied_vol(price: float, k: float) -> float:
    return float(optimize.brentq(lambda vol: black(1.0, k, vol * vol * MATURITY) - price, 0.01, 1.0))


def integrals(steps: int, paths: int, rng: Any) -> tuple[Any, Any]:
    """On each antithetic path, the integrals of vol against the variance's Brownian motion, and of variance."""
    step, nodes, power = MATURITY / steps, np.arange(steps + 1.0), HURST + 0.5
    kernel = step**HURST * np.diff(nodes**power) / power
    unexplained = np.float32(math.sqrt(step ** (2 * HURST) / (2 * HURST) - kernel[0] ** 2))
    spectrum, half_scale = fft.rfft(kernel.astype("f"), 2 * steps), np.float32(ETA * math.sqrt(2 * HURST) / 2)
    first_vol = math.sqrt(VARIANCE * step)
    level = (math.log(first_vol) - ETA**2 * (nodes[1:steps] * step) ** (2 * HURST) / 4).astype("f")
    moves, variances = [], []
    for _ in range(paths // (2 * PAIRS_A_BATCH)):
        draws = rng.standard_normal((PAIRS_A_BATCH, steps), dtype="f")
        volterra = fft.irfft(fft.rfft(draws, 2 * steps) * spectrum)[:, : steps - 1]
        volterra += unexplained * rng.standard_normal(volterra.shape, dtype="f")
        for sign in (1, -1):
            vols = np.exp(level + sign * half_scale * volterra)
            moves.append(sign * ((vols * draws[:, 1:]).sum(axis=1) + first_vol * draws[:, 0]))
            variances.append((vols * vols).sum(axis=1) + first_vol**2)
    return np.concatenate(moves).astype("d"), np.concatenate(variances).astype("d")


def controlled_vol(prices: Any, controls: list[Any], k: float) -> tuple[float, float]:
    """The vol of the mean of `prices` and its error, by a regression on `controls` of mean zero."""
    design = np.column_stack([np.ones_like(prices), *controls])
    slopes = np.linalg.lstsq(design, prices, rcond=None)[0]
    error = (prices - design @ slopes).std() / math.sqrt(len(prices))
    vol = implied_vol(slopes[0], k)
    return vol, implied_vol(slopes[0] + error, k) - vol


def smile(move: Any, variance: Any) -> list[tuple[float, float]]:
    """Each vol with its error, by the mixing formula and a regression on the controls."""
    forward, *others = (np.exp(order * move - order**2 * variance / 2) for order in (RHO, *CONTROL_ORDERS))
    controls = [forward - 1, move, variance - VARIANCE * MATURITY] + [other - 1 for other in others]
    return [controlled_vol(black(forward, k, (1 - RHO**2) * variance), controls, k) for k in STRIKES]


def shown(cells: list[tuple[float, float]]) -> str:
    return "  ".join(f"{100 * vol:.3f} ± {100 * error:.3f}" for vol, error in cells)


def main() -> None:
    rng = np.random.default_rng(1)
    for steps, paths in STEPS_AND_PATHS:
        start = time.perf_counter()
        cells = shown(smile(*integrals(steps, paths, rng)))
        print(f"{steps} steps, {paths} paths:", cells, f"{time.perf_counter() - start:.1f} s", sep="  ", flush=True)


if __name__ == "__main__":
    main()
