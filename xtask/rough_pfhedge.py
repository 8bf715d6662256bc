"""pfhedge on the case of `rough_hybrid.py`, on one thread. Needs pfhedge 0.23 and SciPy, and takes half a minute.

It is not part of `cargo xtask peers`, since PyTorch is a download of several gigabytes.
"""

import importlib
import math
import time
from typing import Any

# Imported by name, so that the type check does not need them installed.
torch: Any = importlib.import_module("torch")
stochastic: Any = importlib.import_module("pfhedge.stochastic")
hybrid: Any = importlib.import_module("rough_hybrid")
np = hybrid.np

TOLERANCE = 2e-4
COARSE_STEPS, COARSE_PATHS = 312, 100_000
FINE_STEPS, FINE_PATHS = 4096, 1000
PATHS_A_BATCH = 500


def simulate(steps: int, paths: int, years: float) -> tuple[Any, Any]:
    """Each path's last spot and its integrated variance, with the case stretched to last `years`.

    Stretching leaves the model's law alone. pfhedge's kernel takes its lags as shares of the path and not in years, so
    it is right only when the path is a year long.
    """
    stretch = years / hybrid.MATURITY
    model = {"alpha": hybrid.HURST - 0.5, "rho": hybrid.RHO, "eta": hybrid.ETA / stretch**hybrid.HURST}
    spots, variances = [], []
    for _ in range(paths // PATHS_A_BATCH):
        spot, variance = stochastic.generate_rough_bergomi(
            PATHS_A_BATCH, steps + 1, xi=hybrid.VARIANCE / stretch, dt=years / steps, **model
        )
        spots.append(spot[:, -1].double().numpy())
        variances.append(years * variance[:, :-1].mean(dim=1).double().numpy())
    return np.concatenate(spots), np.concatenate(variances)


def smile(spot: Any, variance: Any) -> list[tuple[float, float]]:
    """Each vol with its error. It does not give its Brownian motions, so there is no mixing formula, only controls."""
    total = hybrid.VARIANCE * hybrid.MATURITY
    controls = [spot - 1, np.log(spot) + variance / 2, variance - total]
    payoffs = [(math.copysign(1.0, k) * (spot - math.exp(k))).clip(min=0.0) for k in hybrid.STRIKES]
    return [hybrid.controlled_vol(payoff, controls, k) for payoff, k in zip(payoffs, hybrid.STRIKES, strict=True)]


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(1)
    for years in (hybrid.MATURITY, 1.0):
        cells = smile(*simulate(COARSE_STEPS, COARSE_PATHS, years))
        print(f"{COARSE_STEPS} steps over {years} years:", hybrid.shown(cells))
    needed = COARSE_PATHS * (max(error for _, error in cells) / TOLERANCE) ** 2
    start = time.perf_counter()
    simulate(FINE_STEPS, FINE_PATHS, 1.0)
    seconds = (time.perf_counter() - start) * needed / FINE_PATHS
    print(f"{FINE_STEPS} steps: {seconds:.0f} s, timed on {FINE_PATHS} of the {needed:.0f} paths needed")


if __name__ == "__main__":
    main()
