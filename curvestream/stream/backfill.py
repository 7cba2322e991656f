"""A whole history at once: store every quote, then compute each market once, on every core."""

import datetime as dt
import math
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial

import msgspec

from curvestream.engine.step import warm_up
from curvestream.errors import CurvestreamError, Rejected
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message, Received
from curvestream.messages.validation import Refused, check
from curvestream.storage.markets import market_rows
from curvestream.storage.rejects import Reject
from curvestream.storage.store import Store
from curvestream.stream.arrivals import reject_of
from curvestream.stream.owner import Owner
from curvestream.stream.report import Report
from curvestream.stream.upkeep import tidy

OnProgress = Callable[[int, int], None]

_SLICE_DAYS = 500

# Starting another process costs about as much as computing this many calendar days.
_DAYS_FOR_A_PROCESS = 1500


def ingest_messages(
    db_url: str,
    markets: Markets,
    messages: Sequence[Message | Refused],
    on_progress: OnProgress,
    whole: bool = False,
) -> Report:
    """Store the messages. With `whole`, any rejection stores nothing.

    The computing follows. If it is interrupted, the next `ingest`, worker or server finishes it.
    """
    with Store.open(db_url) as store:
        report, names = store_messages(store, markets, messages, whole)
    report += recompute(db_url, names, on_progress)
    return report


def store_messages(
    store: Store, markets: Markets, messages: Sequence[Message | Refused], whole: bool
) -> tuple[Report, set[str]]:
    """The storing alone, and the markets that it leaves to be computed."""
    owner = Owner(store, markets)
    batch = _checked(messages, owner.known.read(), store.now(), whole)
    names = {one.message.market for one in batch if isinstance(one, Received)}
    report = owner.store_quotes(batch, whole)
    for name in sorted(names):
        report += owner.publish_newest(name)
    tidy(store)
    return report, names


def correct(
    store: Store, markets: Markets, batches: Iterable[Sequence[Message]], on_progress: OnProgress
) -> Report:
    """Take each batch in a transaction of its own, and then compute."""
    owner, report, names = Owner(store, markets), Report(), set[str]()
    for batch in batches:
        report += owner.store_quotes(_checked(batch, owner.known.read(), store.now(), True), True)
        names |= {message.market for message in batch}
    for name in sorted(names):
        report += owner.publish_newest(name)
    report += compute_here(store, names, on_progress)
    return report


def compute_here(store: Store, names: set[str], on_progress: OnProgress) -> Report:
    """As `recompute`, but in this process: a new one would run a user's script again."""
    total = sum(_days_left(store, names).values())
    return _finish(store, sorted(names), partial(_show, store, names, total, on_progress))


def _checked(
    messages: Sequence[Message | Refused], markets: Markets, now: dt.datetime, whole: bool
) -> list[Received | Reject]:
    batch: list[Received | Reject] = []
    for message in messages:
        if isinstance(message, Refused):
            batch.append(reject_of(message, now))
            continue
        try:
            batch.append(Received(check(message, markets, now), now))
        except Rejected as error:
            if whole:
                raise
            refused = Refused(
                msgspec.json.encode(message), error.reason, error.detail, error.market
            )
            batch.append(reject_of(refused, now))
    return batch


def recompute(db_url: str, names: set[str], on_progress: OnProgress) -> Report:
    """Bring those markets' results up to date with their stored quotes."""
    with Store.open(db_url) as store:
        work = _days_left(store, names)
        total = sum(work.values())
        processes = min(len(work), _cores(), total // _DAYS_FOR_A_PROCESS)
        show = partial(_show, store, names, total, on_progress)
        if processes <= 1:
            return _finish(store, list(work), show)
        return _finish_in_parallel(db_url, work, processes, show)


def _days_left(store: Store, names: set[str]) -> dict[str, int]:
    with store.snapshot() as db:
        rows = market_rows(db)
    return {name: row.stale_days for name, row in rows.items() if name in names and row.is_behind}


def _show(store: Store, names: set[str], total: int, on_progress: OnProgress) -> None:
    on_progress(max(total - sum(_days_left(store, names).values()), 0), total)


def _finish(store: Store, names: list[str], show: Callable[[], None]) -> Report:
    owner, report = Owner(store, Markets()), Report()
    for count, name in enumerate(names):
        while True:
            part, row = owner.advance_market(name, _SLICE_DAYS, math.inf)
            report += part
            if row.error is not None and not row.deferred:
                raise CurvestreamError(
                    f"{name}: the quotes are stored, but computing from {row.stale_from} failed: "
                    f"{row.error}"
                )
            if row.is_behind or count % 50 == 0:
                show()
            if not row.is_behind:
                break
    return report


def _finish_in_parallel(
    db_url: str, work: dict[str, int], processes: int, show: Callable[[], None]
) -> Report:
    warm_up()  # or each process would compile the kernels for itself
    shares: list[list[str]] = [[] for _ in range(processes)]
    loads = [0] * processes
    for name in sorted(work, key=lambda name: -work[name]):
        lightest = loads.index(min(loads))
        shares[lightest].append(name)
        loads[lightest] += work[name]
    report = Report()
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, initializer=_end_with_parent) as pool:
        futures = [pool.submit(_finish_share, db_url, share) for share in shares]
        while wait(futures, timeout=0.25).not_done:
            show()
        try:
            for future in futures:
                report += future.result()
        except BrokenProcessPool:
            raise CurvestreamError(
                "a process ended while it was computing; the quotes are stored: run this again"
            ) from None
    return report


def _finish_share(db_url: str, names: list[str]) -> Report:
    with Store.open(db_url) as store:
        return _finish(store, names, lambda: None)


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
