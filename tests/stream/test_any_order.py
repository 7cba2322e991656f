"""However messages arrive, the results are those of one clean run over the quotes that stand."""

import datetime as dt
import tempfile

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from msgspec.structs import replace

from curvestream.instruments.quote import Quote
from curvestream.messages.incoming import Load, Message
from curvestream.storage.store import Store
from curvestream.stream.owner import Owner
from testbed.streams import arrival, calm_days, events, feed, quick_markets, results


def _bond_days(dates):
    return [
        Message(
            "de-bund",
            date,
            tuple(
                Quote(
                    id=f"B{term}",
                    coupon_pct=3.0,
                    maturity=dt.date(2024 + term, 7, 4),
                    clean_price=100 - 0.3 * term + 0.01 * term * (index % 3),
                )
                for term in (1, 2, 3, 4, 5, 7, 10, 15, 20)
            ),
        )
        for index, date in enumerate(dates)
    ]


# Days around the ends of quarters, and far enough apart that a correction goes in slices.
_SPREAD = [day for index, day in enumerate(calm_days(330, "par")) if index % 65 in (0, 1, 63, 64)]
DAYS = _SPREAD + _bond_days([day.date for day in _SPREAD[::3]])
MARKETS = "par", "de-bund"
SOME_DAY = st.sampled_from(DAYS) | st.sampled_from(_SPREAD[-2:])  # often the open day
LOADS = st.sampled_from([None, Load("a"), Load("b"), Load("c")])


def _variant(quote, how):
    field = "rate_pct" if quote.id is None else "clean_price"
    value = getattr(quote, field)
    new = {"right": value, "off": value + 0.03, "wild": value * 10, "withdrawn": None}
    return replace(quote, **{field: new.get(how, value * 10)}, confirmed=how == "confirmed")


class Arrivals(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.store = Store.open(f"sqlite:///{self.folder.name}/shuffled.db")
        self.owners = [Owner(self.store, quick_markets()) for _ in range(2)]
        self.waiting, self.sent, self.undone = [], [], set()

    @initialize(days=st.permutations(DAYS), count=st.integers(0, len(DAYS)), load=LOADS)
    def start_with_some_days(self, days, count, load):
        self.waiting += [replace(day, load=load) for day in days[:count]]

    @rule(
        day=SOME_DAY,
        hows=st.lists(st.sampled_from([None, "right", "off", "wild", "confirmed", "withdrawn"])),
        close=st.booleans(),
        load=LOADS,
        whole=st.booleans(),
    )
    def quote(self, day, hows, close, load, whole):
        quotes = tuple(_variant(q, how) for q, how in zip(day.quotes, hows, strict=False) if how)
        self.waiting.append(replace(day, quotes=quotes, close=close, load=load, replace=whole))

    @rule(day=SOME_DAY, load=LOADS, reopen=st.booleans())
    def withdraw_a_day(self, day, load, reopen):
        quotes = tuple(_variant(quote, "withdrawn") for quote in day.quotes)
        self.waiting.append(replace(day, quotes=quotes, close=False, load=load, reopen=reopen))

    @precondition(lambda self: any(message.load for message in self.sent))
    @rule(data=st.data())
    def undo(self, data):
        """Any load, undone or not, with its days in any order."""
        load = data.draw(st.sampled_from(sorted({m.load.id for m in self.sent if m.load})))
        days = sorted({(m.market, m.date) for m in self.sent if m.load == Load(load)})
        self.undone.add(Load(load))
        self.waiting += [Message(*day, undo=load) for day in data.draw(st.permutations(days))]

    @precondition(lambda self: self.sent)
    @rule(data=st.data(), load=LOADS)
    def repeat(self, data, load):
        message = data.draw(st.sampled_from(self.sent))
        self.waiting.append(message if message.undo else replace(message, load=load))

    @precondition(lambda self: self.waiting)
    @rule(size=st.integers(1, 40), who=st.integers(0, 1))
    def process(self, size, who):
        batch, self.waiting = self._not_undone(self.waiting[:size]), self.waiting[size:]
        assert not self.owners[who].process([arrival(m) for m in batch]).rejections
        self.sent += batch

    @rule(who=st.integers(0, 1))
    def catch_up_a_slice(self, who):
        self.owners[who].catch_up()

    @rule(who=st.integers(0, 1))
    def restart(self, who):
        self.owners[who] = Owner(self.store, quick_markets())

    def _not_undone(self, messages):
        return [message for message in messages if message.load not in self.undone]

    def teardown(self):
        with self.folder, self.store, Store.open(f"sqlite:///{self.folder.name}/clean.db") as clean:
            feed(self.owners[0], self._not_undone(self.waiting))
            kept = self._not_undone(self.sent + self.waiting)
            feed(Owner(clean, quick_markets()), _standing(kept))
            for market in MARKETS:
                assert results(self.store, market) == results(clean, market)
            assert _last_words(self.store) == _last_words(clean)


def _standing(messages):
    """One message a day with the quotes that came last, and then the closes that stand."""
    days, closed = {}, {}
    for message in messages:
        day = message.date, message.market
        held = {} if message.replace else days.get(day, {})
        days[day] = held = held | {quote.instrument: quote for quote in message.quotes}
        if message.reopen and all(quote.withdrawn for quote in held.values()):
            closed.pop(day, None)
        if message.close or any(not quote.withdrawn for quote in message.quotes):
            through = message.date - dt.timedelta(days=not message.close)
            closed[day] = max(closed.get(day, through), through)
    return [
        Message(market, date, tuple(quote for quote in quotes.values() if not quote.withdrawn))
        for (date, market), quotes in sorted(days.items())
    ] + [Message(market, date, close=True) for (_, market), date in closed.items()]


def _last_words(store):
    """What a consumer holds that has applied every event. Revisions must rise one by one."""
    held = {}
    for event in events(store):
        key = event.market, event.date, getattr(event, "filter", getattr(event, "id", None))
        assert event.revision == (held[key].revision if key in held else 0) + 1
        held[key] = event
    return {
        key: replace(event, event_id=0, published_at=None, revision=0, historical=False)
        for key, event in held.items()
        if event.status not in ("withdrawn", "retracted")
    }


TestArrivals = Arrivals.TestCase
TestArrivals.settings = settings(max_examples=25, stateful_step_count=30)
