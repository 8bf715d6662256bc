"""Records what a released `volvol` command offers, for the tests that hold later versions to it.

python3 xtask/record_release.py PATH_TO_VOLVOL crates/volvol-cli/tests/releases/COMMIT
"""

import json
import math
import re
import subprocess
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

RISK = "--greeks --compare --paths 2048"
SAVED_MODELS = ["heston", "bergomi"]
SAVED_TRADES = """
[[trade]]
kind = "napoleon"
maturity = "2y"
period = "1m"
coupon = 0.08

[[trade]]
kind = "variance_option"
option = "call"
strike = 0.2
maturity = "6m"
"""
# Run in the folder of the record, with --json and with --csv.
COMMANDS = [
    "quote --sample",
    "surface --sample --points 3",
    "hedge --sample",
    "history closes.csv --rolling",
    "history closes.csv",
    "calibrate --sample --model heston",
    f"price trades/on_chain.toml --sample {RISK}",
    f"price trades/book.toml {RISK}",
    "price trades/scenarios.toml",
]


def run(binary: str, arguments: str, folder: Path) -> str:
    return subprocess.run([binary, *arguments.split()], cwd=folder, capture_output=True, text=True, check=True).stdout


def fields(value: object, path: str = "") -> Iterator[str]:
    """The path of each value that is not null, with its JSON type."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from fields(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from fields(item, f"{path}/*")
    elif value is not None:
        yield f"{path} {'boolean' if isinstance(value, bool) else 'string' if isinstance(value, str) else 'number'}"


def closes() -> str:
    days = [day for count in range(200) if (day := date(2024, 1, 1) + timedelta(count)).weekday() < 5]
    rows = [f"{day},{100 + 3 * math.sin(index * index):.2f}\n" for index, day in enumerate(days)]
    return "date,close\n" + "".join(rows)


def main(binary: str, folder: Path) -> None:
    (folder / "trades").mkdir(parents=True, exist_ok=True)
    (folder / "closes.csv").write_text(closes())
    listed = re.search(r"possible values:([^\]]*)\]", run(binary, "example -h", folder))
    assert listed is not None
    for name in set(re.findall(r"\w+", listed[1])) - {"chain"}:
        (folder / f"trades/{name}.toml").write_text(run(binary, f"example {name}", folder))
    for kind in SAVED_MODELS:
        table = run(binary, f"calibrate --sample --model {kind}", folder).split("\n\n")[0]
        (folder / f"trades/saved_{kind}.toml").write_text(f"{table}\n{SAVED_TRADES}")

    commands = re.findall(r"^  (\w+)  ", run(binary, "-h", folder).split("Commands:")[1].split("\n\n")[0], re.MULTILINE)
    flag = r"^ +(?:(-\w), )?(--[\w-]+)"
    helps = {command: run(binary, f"{command} -h", folder) for command in commands if command != "help"}
    flags = {
        name: [word for pair in re.findall(flag, text, re.MULTILINE) for word in pair if word]
        for name, text in helps.items()
    }
    outputs = {
        command: {
            "json": sorted(set(fields(json.loads(run(binary, f"{command} --json", folder))))),
            "csv": run(binary, f"{command} --csv", folder).splitlines()[0],
        }
        for command in COMMANDS
    }
    prices = {}
    for path in sorted((folder / "trades").glob("*.toml")):
        if path.stem != "on_chain":
            trades = json.loads(run(binary, f"price trades/{path.name} --json", folder))["trades"]
            prices[path.name] = [[trade["price"], trade["std_error"]] for trade in trades]
    record = {"flags": flags, "outputs": outputs, "prices": prices}
    (folder / "record.json").write_text(json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()), Path(sys.argv[2]))
