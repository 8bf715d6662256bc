"""The results of `risk` and `explain`."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from volvol import _desk_plots
from volvol._errors import InputError
from volvol._frames import Row, flat, frame, series
from volvol._result import OnMarket, Shown
from volvol._valuation import OfBook

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LEG = ["id", "kind", "option", "strike", "expiry", "maturity", "quantity", "bid", "ask", "cost"]


def _with_errors(risk: Row) -> dict[str, Any]:
    """Each figure of `risk`, and after it its error."""
    errors, row = dict(flat(risk["std_error"])), {}
    for name, value in flat({name: value for name, value in risk.items() if name != "std_error"}):
        row[name] = value
        if name in errors:
            row[f"{name}_std_error"] = errors[name]
    return row


class Risk(OnMarket, OfBook):
    """The result of `risk`.

    Deltas are in units of the underlying, and gammas are their change for a rise of 1 in the spot. Vegas and `skew`
    are money for a vol point, `vix_delta` for a point of the VIX, `rate` and `dividend` for a basis point, and `theta`
    for the time to the next business day's close.
    """

    _shown: Shown = (
        ("trades", "id price delta_model gamma_model vega vix_delta theta"),
        ("hedge", "id quantity bid ask cost"),
        ("stresses", ""),
        ("errors", ""),
    )

    @cached_property
    def trades(self) -> "pd.DataFrame":
        """A row for each trade: `delta_sticky_strike`, `delta_model`, `vega` and the rest, each with its error."""
        return frame(map(_with_errors, self._data["trades"]))

    @cached_property
    def total(self) -> "pd.Series[float]":
        """The same figures for the book."""
        return series({"price": self._data["price"]} | _with_errors(self._data["total"]))

    @cached_property
    def vega_by_expiry(self) -> "pd.DataFrame":
        """Each trade's `vega` by `expiry`, a tenor."""
        rows = [
            {"id": name, "expiry": expiry["label"], "maturity": expiry["maturity"], "vega": vega}
            for name, expiry, vega in self._buckets("expiries", "vega_by_expiry")
        ]
        return frame(rows, ["id", "expiry", "maturity", "vega"])

    @cached_property
    def vega_map(self) -> "pd.DataFrame":
        """The same by `strike` too, which is so many at-the-money `deviations` from the forward."""
        rows = [
            {"id": name, "expiry": expiry["label"], "deviations": deviations, "strike": strike, "vega": vega}
            for name, expiry, vegas in self._buckets("expiries", "vega_map")
            for deviations, strike, vega in zip(self._data["deviations"], expiry["strikes"], vegas, strict=True)
        ]
        return frame(rows, ["id", "expiry", "deviations", "strike", "vega"])

    @cached_property
    def vix_delta_by_expiry(self) -> "pd.DataFrame":
        """Each trade's `vix_delta` to each listed future."""
        rows = [
            {"id": name, "expiry": future["label"], "maturity": future["maturity"], "vix_delta": delta}
            for name, future, delta in self._buckets("vix_futures", "vix_delta_by_expiry")
        ]
        return frame(rows, ["id", "expiry", "maturity", "vix_delta"])

    @cached_property
    def ladder(self) -> "pd.DataFrame":
        """The book's `pnl` for each return of the `spot` and each move of every implied `vol`, both fractions."""
        return frame(self._data["ladder"], ["spot", "vol", "pnl"])

    @cached_property
    def stresses(self) -> "pd.DataFrame":
        """The same for each `[[stress]]` of the trade file, by `name`."""
        return frame(self._data["stresses"], ["name", "spot", "vol", "pnl"])

    @cached_property
    def hedge(self) -> "pd.DataFrame":
        """With `hedge=True`: a row for each listed instrument, with its `quantity` and the `cost` of its spread."""
        return frame(self._data.get("hedge", {}).get("legs", ()), _LEG)

    @cached_property
    def residual(self) -> "pd.Series[float]":
        """With `hedge=True`: the figures of `total` for the book and its hedge together."""
        if "hedge" not in self._data:
            raise InputError("there is no hedge; ask for one with hedge=True")
        return series(_with_errors(self._data["hedge"]["residual"]))

    def plot(self) -> "Figure":
        """The map of vega and the ladder, as heat maps."""
        return _desk_plots.risk(self._heading(), self.vega_map, self.ladder)

    def _buckets(self, labels: str, figures: str) -> Iterator[tuple[str, Row, Any]]:
        for trade in self._data["trades"]:
            for label, figure in zip(self._data[labels], trade[figures], strict=True):
                yield trade["id"], label, figure

    def _heading(self) -> str:
        return "Risk" + (f" on {self['date']}" if self["date"] else "") + f", spot {self['spot']:g}"


def _attribution(change: Row) -> Row:
    """With each cause under its own name."""
    names = [name for name in change if name not in ("parts", "unexplained")]
    return {name: change[name] for name in names} | dict(change["parts"]) | {"unexplained": change["unexplained"]}


class Explanation(OfBook):
    """The result of `explain`. All figures are money."""

    _shown: Shown = (("trades", "id pnl time realised_variance spot vol_level unexplained"), ("errors", ""))

    @cached_property
    def trades(self) -> "pd.DataFrame":
        """A row for each trade: its value `from` and `to`, its `pnl`, a column for each cause, and `unexplained`."""
        return frame(map(_attribution, self._data["trades"]))

    @cached_property
    def total(self) -> "pd.Series[float]":
        """The same figures for the book."""
        return series(_attribution(self._data["total"]))

    def plot(self) -> "Figure":
        """The book's change, cause by cause, as a waterfall."""
        total = self._data["total"]
        return _desk_plots.waterfall(self._heading(), total["parts"] | {"unexplained": total["unexplained"]})

    def _heading(self) -> str:
        first, later = self["dates"]
        return f"Change in value from {first} to {later}"
