"""A book's risk to market quotes, and its change in value by cause."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, Unpack

from volvol import _keywords, _trades
from volvol._books import DEFAULT_SHARDS, Model, book_job, value, with_book
from volvol._desk_results import Explanation, Risk
from volvol._flags import with_keywords
from volvol._market import Chain, Market, job_between
from volvol._trades import Trades


@with_keywords("risk")
def risk(
    trades: Trades,
    chain: "Chain | None" = None,
    *,
    model: Model | None = None,
    market: Market | Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    shards: int = DEFAULT_SHARDS,
    **keywords: Unpack[_keywords.Risk],
) -> Risk:
    """A book's risk to market quotes, a stress ladder, and with `hedge=True` listed hedges.

    Every trade is moved by the same quotes and its model is fitted again, so the figures add up. `Risk` states their
    units. The arguments are those of `price`. An `executor` shares out the moved markets and the ladder's rows, and
    the result has the same bits without it.

    >>> swap = {"kind": "variance_swap", "strike": 0.2, "maturity": "6m", "vega_notional": 1000}
    >>> volvol.risk([swap], sample=True, spots=[-0.1, 0.1], vols=[0, 0.05]).ladder.shape[0]
    4
    """
    job, book = book_job("risk", trades, chain, model, market, keywords)
    return value(Risk, job, book, keywords.get("progress"), executor, shards)


@with_keywords("explain")
def explain(
    trades: Trades,
    from_: "Chain | None" = None,
    to: "Chain | None" = None,
    *,
    model: Model | None = None,
    market: Mapping[str, Any] | None = None,
    **keywords: Unpack[_keywords.Explain],
) -> Explanation:
    """The change in a book's value between two days, in money, by cause.

    `from_` and `to` are the two days' chains: each a path, a frame or a `Market`. The trades are read on the first
    day, so a tenor counts from it. `closes` are needed for trades that began earlier, and for business days between
    the two. `trades`, `model` and `market` are as for `price`.

    >>> swap = {"kind": "variance_swap", "strike": 0.2, "maturity": "6m", "vega_notional": 1000}
    >>> print(volvol.explain([swap], volvol.example("chain"), volvol.example("next_chain")).total["vol_level"] > 0)
    True
    """
    book = _trades.book(trades, market)
    job = with_book(job_between(from_, to, keywords), book, model)
    return value(Explanation, job, book, keywords.get("progress"))
