import json
import subprocess
import sys

import pandas as pd
import pytest
import volvol

# A small fit, for tests of everything but its quality.
QUICK = {"kind": "local_stochastic", "particles": 8192}
NAPOLEON = {"id": "napoleon", "kind": "napoleon", "maturity": "1y", "period": "1m", "coupon": 0.08, "notional": 100}
VOL_SWAP = {"id": "vol-swap", "kind": "volatility_swap", "strike": 0.18, "maturity": "6m", "vega_notional": 1}
CALLS_ONLY = pd.DataFrame({"strike": [90, 100, 110], "days": 91, "type": "call", "price": [11.0, 4.0, 1.0]})
HESTON = volvol.Heston(v0=0.04, kappa=1.5, theta=0.05, eta=0.6, rho=-0.7)


def command(*words):
    """What the command prints as JSON, in a process of its own."""
    done = subprocess.run(
        [sys.executable, "-m", "volvol", *map(str, words), "--json"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for name in ("chain", "vix_chain"):
        (folder / f"{name}.csv").write_text(volvol.example(name))
    return folder


@pytest.fixture(scope="session")
def chain(files):
    return files / "chain.csv"


@pytest.fixture(scope="session")
def market(files):
    return volvol.Market(files / "chain.csv", vix_chain=files / "vix_chain.csv")
