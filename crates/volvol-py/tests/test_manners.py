"""Errors, warnings, Ctrl-C, the GIL, progress and types."""

import _thread
import ast
import inspect
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import volvol
from conftest import CALLS_ONLY, HESTON, NAPOLEON, VOL_SWAP

ENDLESS = 1e10


def test_errors_are_typed_and_name_keywords(chain):
    with pytest.raises(FileNotFoundError, match="nowhere"):
        volvol.quote("nowhere.csv")
    with pytest.raises(TypeError, match="did you mean zero_curve"):
        volvol.quote(chain, zerocurve=1)
    faults = [
        (lambda: volvol.quote(CALLS_ONLY), "spot="),
        (lambda: volvol.quote(chain, date="June"), "date=.*YYYY-MM-DD"),
        (lambda: volvol.quote(chain, fit="cubic"), "fit=.*flexible"),
        (lambda: volvol.quote(), "chain"),
        (lambda: volvol.price([VOL_SWAP]), "chain=, sample=True"),
        (lambda: volvol.price([VOL_SWAP], chain, paths=10, tolerance=0.1), "paths=.*tolerance="),
        (lambda: volvol.Heston(0.04, 1, 0.04, 0.5, rho=2), "rho"),
    ]
    for fault, message in faults:
        with pytest.raises(volvol.InputError, match=message) as caught:
            fault()
        assert "--" not in str(caught.value)
        assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_warnings_have_codes_and_point_at_the_caller():
    pair = pd.DataFrame({"strike": 100, "days": 91, "type": ["call", "put"], "price": 4.0})
    with pytest.warns(volvol.VolvolWarning) as caught:
        result = volvol.iv(pair)
    (rate,) = (each for each in caught if each.message.code == "unknown_rate")
    assert "rate=" in str(rate.message)
    assert rate.filename == __file__
    assert str(rate.message) in set(result.notices["message"])
    assert not any("--" in text for text in result.warnings)


@pytest.mark.parametrize(
    "endless",
    [
        lambda: volvol.price([NAPOLEON], model=HESTON, paths=ENDLESS),
        lambda: volvol.price(
            [{"payoff": lambda paths: paths.returns[:, 0], "fixings": [0, 1]}], model=HESTON, paths=ENDLESS
        ),
        lambda: volvol.calibrate(sample=True, set={"particles": 2**20}),
        lambda: volvol.american_vol(np.full(10**7, 8.0), 100, 100, 1, "put", 0.05, dividends=[(0.5, 1)]),
    ],
)
def test_ctrl_c_stops_a_run_and_its_threads(endless):
    """The timer is a Python thread, so it fires only if the run has released the GIL."""
    # A process that was started in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        endless()
    for _ in range(600):
        before = time.process_time()
        time.sleep(0.05)
        if time.process_time() - before < 0.002:
            return
    pytest.fail("the work goes on")


def test_progress_is_reported_and_can_stop_a_run():
    def follow(done, planned):
        if done:
            raise StopIteration(done, planned)

    with pytest.raises(StopIteration) as caught:
        volvol.price([NAPOLEON], model=HESTON, paths=ENDLESS, progress=follow)
    done, planned = caught.value.args
    assert 0 < done < ENDLESS <= planned


def test_the_bar_is_drawn_and_cleared(monkeypatch, capsys):
    monkeypatch.setattr(volvol._progress, "_QUIET_SECONDS", 0)
    volvol.price([NAPOLEON], model=HESTON, paths=2048, progress=True)
    assert capsys.readouterr().err.endswith(" \r")


def test_the_command_has_its_exit_status_and_loads_no_pandas():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "volvol", "quote", "nowhere.csv"], capture_output=True, check=False
    )
    assert done.returncode == 2
    assert b"error: cannot read nowhere.csv" in done.stderr
    assert b"pandas" not in done.stderr


def test_the_stub_of_the_native_module_is_true():
    stub = ast.parse(Path(volvol.__file__).with_name("_native.pyi").read_text())

    def check(nodes, owner):
        for node in nodes:
            if isinstance(node, ast.ClassDef):
                real = getattr(owner, node.name)
                public = {name for name in vars(real) if not name.startswith("_")}
                assert public == {method.name for method in node.body} - {"__new__"}
                check(node.body, real)
            elif isinstance(node, ast.FunctionDef):
                real = owner if node.name == "__new__" else getattr(owner, node.name)
                if callable(real):
                    stated = {argument.arg for argument in node.args.args} - {"self", "cls"}
                    assert inspect.signature(real).parameters.keys() - {"self"} == stated

    check(stub.body, volvol._native)
    assert set(volvol._native.__all__) == set(
        ast.literal_eval(next(node.value for node in stub.body if isinstance(node, ast.Assign)))
    )
