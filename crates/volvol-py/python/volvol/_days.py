"""One command on many days of chains."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from volvol import _flags, _frames, _notices, _toml, _trades
from volvol._errors import InputError, NoResultWarning, VolvolError, VolvolWarning
from volvol._files import File, library, to_file
from volvol._job import gather
from volvol._keywords import Day
from volvol._market import Market
from volvol._progress import Progress, follower
from volvol._result import Result

if TYPE_CHECKING:
    import pandas as pd

OneDay = TypeVar("OneDay", bound=Result)

# The keywords beside the chain that name files to read.
_FILES = ("vix_chain", "zero_curve", "closes")


class Days(Mapping[Any, OneDay], Generic[OneDay]):
    """The result of `each_day`: a mapping from each day to its result.

    A table of the results, such as `.expiries` or `.trades`, is here that of all days, led by the column `day`.
    """

    def __init__(self, outcomes: Mapping[Any, OneDay | VolvolError]) -> None:
        self._results = {day: each for day, each in outcomes.items() if not isinstance(each, VolvolError)}
        self._failures = {day: each for day, each in outcomes.items() if isinstance(each, VolvolError)}

    def __getitem__(self, day: Any) -> OneDay:
        return self._results[day]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __getattr__(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        tables = {} if name.startswith("_") else {day: getattr(result, name) for day, result in self.items()}
        if not tables:
            raise AttributeError(name)
        if all(isinstance(figures, pd.Series) for figures in tables.values()):
            tables = {day: figures.to_frame().T for day, figures in tables.items()}
        if not all(isinstance(table, pd.DataFrame) for table in tables.values()):
            return pd.DataFrame({"day": list(tables), name: list(tables.values())})
        joined: pd.DataFrame = pd.concat(tables.values(), ignore_index=True)
        joined.insert(0, "day", [day for day, table in tables.items() for _ in range(len(table))])
        return joined

    @cached_property
    def failures(self) -> "pd.DataFrame":
        """A row for each `day` that has no result, with its `error`."""
        return _frames.table(
            [{"day": day, "error": str(each)} for day, each in self._failures.items()], ["day", "error"]
        )

    def __repr__(self) -> str:
        return f"<volvol.Days: {len(self)} with a result, {len(self._failures)} without>"


@dataclass(frozen=True)
class _Task:
    command: Callable[..., Result]
    keywords: dict[str, Any]

    def run(self) -> Result | VolvolError:
        try:
            with _notices.quiet():
                result = self.command(**self.keywords)
        except VolvolError as error:
            return error
        # The chain may be a large file that all days share, and the caller has it.
        if isinstance(self.keywords["chain"], File):
            result._job = result._job.plus(chain=())
        return result

    def completed(self, outcome: Any) -> Any:
        if isinstance(outcome, Result) and isinstance(self.keywords["chain"], File):
            outcome._job = outcome._job.plus(chain=(self.keywords["chain"],))
        return outcome


def each_day(
    command: Callable[..., OneDay],
    chains: Any,
    *,
    dates: Iterable[Day] | None = None,
    by: str | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
    **keywords: Any,
) -> Days[OneDay]:
    """Runs `command`, such as `volvol.quote` or `volvol.price`, on each of many chains, with the same `keywords`.

    A day that fails stops no other, and is in `.failures`. If all fail, the first error is raised.

    Parameters
    ----------
    chains
        A list of paths or frames; a dict of them by day, whose values may also be pairs of chain and VIX chain; or one
        table of many days, with `dates` or `by`.
    dates
        The days to take from one file or frame.
    by
        The column of a pandas or Polars frame by which to split it into days.
    executor
        Any `concurrent.futures` executor, which gets one task for each day. Files are read here and sent to it.
    """
    for keyword in keywords.keys() & _flags.WRITTEN:
        raise InputError(f"every day would write the one file of {keyword}=; call .report() on each day's result")
    shared = keywords | {key: to_file(keywords[key], key) for key in _FILES if keywords.get(key) is not None}
    if "trades" in keywords:
        market = keywords.get("market")
        shared["trades"] = book = _trades.book(keywords["trades"], market if isinstance(market, Mapping) else None)
        if shared.get("closes") is None and (closes := book.closes()):
            shared["closes"] = to_file(closes, "closes")
    days = _split(chains, dates, by)
    tasks = [_Task(command, shared | {"progress": False} | own) for own in days.values()]
    outcomes = _run_here(tasks, progress) if executor is None else gather(executor, _Task.run, tasks, progress, "days")
    result = Days[OneDay]({day: task.completed(each) for day, task, each in zip(days, tasks, outcomes, strict=True)})
    _tell(result)
    return result


def _run_here(tasks: list[_Task], progress: Progress) -> list[Result | VolvolError]:
    outcomes: list[Result | VolvolError] = []
    with follower(progress, "days") as follow:
        for task in tasks:
            outcomes.append(task.run())
            if follow:
                follow(len(outcomes), len(tasks))
    return outcomes


def _split(chains: Any, dates: Iterable[Day] | None, by: str | None) -> dict[Any, dict[str, Any]]:
    """Each day's own keywords."""
    if dates is not None:
        file = to_file(chains, "chain")
        return {day: {"chain": file, "date": day} for day in map(_toml.plain, dates)}
    if by is not None:
        chains = _groups(chains, by)
    elif isinstance(chains, str | bytes) or library(chains) or not isinstance(chains, Iterable):
        raise InputError("one table needs dates=, the days to take from it, or by=, its column of days")
    elif not isinstance(chains, Mapping):
        listed = list(chains)
        names = [str(chain) if hasattr(chain, "__fspath__") or isinstance(chain, str) else "\n" for chain in listed]
        are_labels = len(set(names)) == len(names) and not any("\n" in name for name in names)
        chains = dict(zip(names if are_labels else range(len(listed)), listed, strict=True))
    return {day: _quotes(chain) for day, chain in chains.items()}


def _groups(frame: Any, by: str) -> dict[Any, Any]:
    if library(frame) == "polars":
        frame = frame.lazy().collect()
    if not library(frame) or by not in getattr(frame, "columns", ()):
        raise InputError(f"by= must name a column of a pandas or Polars frame; got {by}")
    if library(frame) == "polars":
        return {day: group for (day,), group in frame.sort(by, maintain_order=True).group_by(by, maintain_order=True)}
    return {_toml.plain(day): group for day, group in frame.groupby(by, dropna=False)}


def _quotes(chain: Any) -> dict[str, Any]:
    if isinstance(chain, tuple) and len(chain) == 2:
        return {"chain": to_file(chain[0], "chain"), "vix_chain": to_file(chain[1], "vix_chain")}
    return {"chain": chain if isinstance(chain, Market) else to_file(chain, "chain")}


def _tell(days: Days[Any]) -> None:
    if not days and not days._failures:
        raise InputError("there are no days")
    for day, error in list(days._failures.items())[:1]:
        if not days:
            raise type(error)(f"no day has a result; {day}: {error}")
        count = f"{len(days._failures)} of {len(days._failures) + len(days)}"
        _notices.warn(NoResultWarning(f"{count} days have no result, see .failures; {day}: {error}", "day_failed"))
    doubtful = [day for day, result in days.items() if result.warnings]
    if doubtful:
        first = f"{doubtful[0]}: {days[doubtful[0]].warnings[0]}"
        _notices.warn(VolvolWarning(f"{len(doubtful)} days have warnings, see .notices; {first}", "days_have_warnings"))
