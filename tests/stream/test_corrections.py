import datetime as dt

from msgspec.structs import replace
from prometheus_client import REGISTRY
from sqlalchemy import func, select

from curvestream.engine import state_format
from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Message
from curvestream.storage import reading, tables
from curvestream.storage.markets import market_row
from curvestream.storage.reading import Period
from curvestream.stream.owner import Owner
from testbed.streams import arrival, calm_days, events, feed, quick_markets, results, shifted


def days_computed():
    return REGISTRY.get_sample_value("curvestream_stage_seconds_count", {"stage": "curve"})


def test_a_wrong_day_that_is_corrected_ends_as_a_clean_run(owner, store, clean_run):
    days = calm_days(120)
    feed(owner, [*days[:100], shifted(days[100], 0.9), *days[101:]])
    raised = events(store, types=["alert"])
    assert ("jump", days[100].date) in [(alert.kind, alert.date) for alert in raised]

    seen = events(store)[-1].event_id
    feed(owner, [days[100]])
    assert results(store) == clean_run(days)
    retracted = {
        e.id: e.revision for e in events(store, seen, ["alert"]) if e.status == "retracted"
    }
    assert retracted == {alert.id: 2 for alert in raised}
    assert min(event.date for event in events(store, seen)) == days[100].date


def test_a_retracted_alert_is_raised_again_under_its_id(owner, store):
    days = calm_days(90)
    wrong = shifted(days[-1], 0.9)
    for batch in [*days[:-1], wrong], [days[-1]], [wrong]:
        feed(owner, batch)
    jumps = [event for event in events(store, types=["alert"]) if event.kind == "jump"]
    assert [(e.status, e.revision) for e in jumps] == [
        ("raised", 1),
        ("retracted", 2),
        ("raised", 3),
    ]
    assert len({event.id for event in jumps}) == 1


def test_a_day_with_every_quote_withdrawn_is_as_if_it_never_came(owner, store, clean_run):
    days = calm_days(10)
    feed(owner, days)
    for gone in days[4], days[9]:
        nulls = tuple(Quote(quote.tenor, rate_pct=None) for quote in gone.quotes)
        feed(owner, [Message("zero", gone.date, nulls)])
    assert results(store) == clean_run(days[:4] + days[5:9])
    withdrawn = [e.date for e in events(store) if e.status == "withdrawn"]
    assert withdrawn == [days[4].date] * 4 + [days[9].date] * 4


def test_many_corrections_in_a_batch_recompute_once_from_the_quarters_checkpoint(owner):
    days = calm_days(150)
    feed(owner, days)
    before = days_computed()
    feed(owner, [shifted(day, 0.01, "5Y") for day in reversed(days[100:140])])
    assert days_computed() - before == sum(day.date > dt.date(2023, 4, 3) for day in days)


def test_a_new_day_and_a_correction_of_it_each_cost_one_day(owner, store):
    days = calm_days(100)
    feed(owner, days[:-1])
    for message in days[-1], shifted(days[-1], 0.01):
        before = days_computed()
        feed(Owner(store, quick_markets()), [message])
        assert days_computed() - before == 1
    with store.snapshot() as db:
        kept = db.scalars(select(tables.checkpoints.c.date).order_by("date")).all()
    assert kept == [days[0].date, dt.date(2023, 4, 3), days[-2].date, days[-1].date]


def test_a_deep_correction_goes_in_slices_while_other_markets_go_on(owner, store, clean_run):
    days = calm_days(400)
    feed(owner, [shifted(days[0], 0.02), *days[1:-1]])
    owner.process([arrival(days[0])])
    assert owner.catch_up()
    assert owner.process([arrival(m) for m in (*calm_days(1, "par"), days[-1])]).days_closed == 2
    with store.snapshot() as db:
        assert days[50].date < market_row(db, "zero").stale_from < days[150].date
    feed(Owner(store, quick_markets()), [])
    assert results(store) == clean_run(days)


def test_two_processors_that_meet_on_a_market_trust_no_stale_cache(store, clean_run):
    days = calm_days(12)
    both = [Owner(store, quick_markets()) for _ in range(2)]
    for index, day in enumerate(days):
        feed(both[index % 2], [shifted(day, 0.05)])
        feed(both[index % 3 % 2], [day])
    assert results(store) == clean_run(days)


def test_a_slice_is_dropped_if_the_market_moved_while_it_was_computed(
    store, clean_run, monkeypatch
):
    days = calm_days(200)
    slow, other = Owner(store, quick_markets()), Owner(store, quick_markets())
    slow.process([arrival(day) for day in (shifted(days[0], 0.02), *days[1:])])
    compute = slow._recomputer._run

    def interrupted(replay, quotes):
        monkeypatch.undo()
        other.process([arrival(days[0])])
        return compute(replay, quotes)

    monkeypatch.setattr(slow._recomputer, "_run", interrupted)
    feed(slow, [])
    assert results(store) == clean_run(days)


def test_a_state_in_another_format_is_rebuilt_and_nothing_is_republished(
    owner, store, clean_run, monkeypatch
):
    days = calm_days(200)
    feed(owner, days[:-1])
    seen = events(store)[-1].event_id
    monkeypatch.setattr(state_format, "FORMAT", state_format.FORMAT + 1)
    feed(Owner(store, quick_markets()), days[-1:])
    assert {event.date for event in events(store, seen)} == {days[-1].date}
    assert results(store) == clean_run(days)


def test_what_was_said_and_what_was_received_can_be_looked_up(owner, store):
    (day,) = calm_days(1)
    moments = [dt.datetime.now(dt.UTC)]
    for message in replace(day, close=False), day, day, shifted(day, 0.25):
        feed(owner, [message])
        moments.append(dt.datetime.now(dt.UTC))
    with store.snapshot() as db:
        said = [reading.curves(db, "zero", Period(as_of=moment)) for moment in moments]
        assert db.scalar(select(func.count()).select_from(tables.received)) == 3
    assert [[(curve.status, curve.revision) for curve in curves] for curves in said] == [
        [],
        [("provisional", 1)],
        [("final", 2)],
        [("final", 2)],
        [("final", 3)],
    ]
