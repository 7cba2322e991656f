"""A market's time within the day, made from the times of sources whose clocks may disagree.

The clock follows the newest tick. A tick that leaps ahead looks just like time passing, so the
clock follows that too. If a busier source then goes on from the earlier time, the clock goes back,
and the lead of the other source is taken off its later ticks. A lasting lead that no fast clock
could have shows instead that the busier source is delayed. Times are Unix seconds.
"""

from msgspec import Struct
from msgspec.structs import replace

# Ticks overtake each other on their way, so one that is this far behind is still in order.
_TOLERANCE_SECONDS = 2.0
# A message from further ahead than this is rejected, so no clock that we hear is faster.
_FASTEST_SECONDS = 300.0
_RECENT_SECONDS = 60.0
_MOST_SOURCES = 200  # any more share the last one's record
_WEIGHT_KEPT = 0.95  # of a source's weight, at each tick of the market

# A source whose own time has leapt by this much may have had a wrong clock, unless its ticks then
# go on from there for as long again.
_LEAP_SECONDS = 30.0
_BELIEVED_AFTER_SECONDS = 60.0  # of ticks with a larger lead than that
# A fast clock alone cannot put ticks in this many later minutes.
_LATER_MINUTES = int(_FASTEST_SECONDS // 60) + 2


class SourceClock(Struct, array_like=True):
    name: str
    time: float = 0.0  # of its newest tick, as it was written
    ahead_seconds: float = 0.0
    ticks: int = 0
    weight: float = 0.0  # its recent ticks, as of the market's tick number `weighed_at`
    weighed_at: int = 0
    leap: tuple[float, float] = (0.0, 0.0)  # its latest, from one time to the other
    within_leap: float = 0.0  # the time of a late tick that fell between those two
    far_ahead_from: float = 0.0  # since when it has had a lead that no fast clock could have
    is_behind: bool = False  # its ticks have been old ones, and it has yet to catch up

    def is_believed(self, written: float) -> bool:
        return 0 < self.far_ahead_from <= written - _BELIEVED_AFTER_SECONDS


class MarketClock(Struct):
    """`sources` are in the order of the filter's records."""

    sources: list[SourceClock]
    time: float = 0.0
    leader: int = -1  # the source that set the time
    ticks: int = 0
    gone_back_seconds: float = 0.0  # in all; added to `time`, it gives one that only rises
    minutes: tuple[int, ...] = ()  # the latest in which there was a tick

    def copy(self) -> MarketClock:
        return replace(self, sources=[replace(source) for source in self.sources])

    def number_of(self, name: str) -> int:
        """The source's place in `sources`, to which a new one is added."""
        for number, source in enumerate(self.sources):
            if source.name == name:
                return number
        if len(self.sources) < _MOST_SOURCES:
            self.sources.append(SourceClock(name))
        return len(self.sources) - 1

    def is_late(self, number: int, time: float) -> bool:
        """Judge a tick against its own source. Two in a row show that its last leap was wrong."""
        source = self.sources[number]
        if time >= source.time - _TOLERANCE_SECONDS:
            return False
        before, after = source.leap
        if source.time - after > _LEAP_SECONDS or not before < time < after - _TOLERANCE_SECONDS:
            return True
        if not 0 < source.within_leap < time:
            source.within_leap = time
            return True
        source.time, source.leap, source.ahead_seconds = time, (0.0, 0.0), 0.0
        return False

    def corrected(self, number: int, time: float) -> float:
        """A tick's time, less the lead of its source. A lead is forgotten once it has shrunk."""
        source = self.sources[number]
        if source.is_believed(time):
            return time
        return time - min(source.ahead_seconds, max(time - self.time, 0.0))

    def is_behind(self, number: int, time: float) -> bool:
        """Judge whether a tick of this corrected time is an old one.

        A file that is loaded behind another stays old up to its end, however near that comes.
        """
        source = self.sources[number]
        is_far = len(self.minutes) == _LATER_MINUTES and time < 60 * self.minutes[0]
        source.is_behind = is_far or (source.is_behind and time < self.time - _LEAP_SECONDS)
        return source.is_behind

    def leaders(self) -> dict[int, float]:
        """The sources that are well ahead of the clock, and from when their ticks are recent."""
        return {
            number: self.time + source.ahead_seconds - _RECENT_SECONDS
            for number, source in enumerate(self.sources)
            if source.ahead_seconds > _LEAP_SECONDS
        }

    def may_be_early(self, name: str, time: float) -> bool:
        """Whether a busier source has just ticked, so that this time may come of a fast clock."""
        recent = [s for s in self.sources if s.time > time - _FASTEST_SECONDS]
        own = max((self._weight(s) for s in recent if s.name == name), default=0.0)
        return any(s.name != name and self._weight(s) > own + 1 for s in recent)

    def time_after(self, number: int, time: float) -> float:
        """What the clock will show after a tick of this corrected time."""
        if time >= self.time - _TOLERANCE_SECONDS or self.sources[number].is_behind:
            return max(time, self.time)
        own, leader = self.sources[number], self.sources[self.leader]
        return time if self._weight(own) + 1 > self._weight(leader) else self.time

    def advance(self, number: int, written: float, time: float) -> None:
        """Take a tick, given its time as it was `written` and as it was corrected."""
        source, after = self.sources[number], self.time_after(number, time)
        if after < self.time:
            self.gone_back_seconds += self.time - after
            self.minutes = tuple(minute for minute in self.minutes if minute <= after // 60)
            if self.leader != number:
                self.sources[self.leader].ahead_seconds += self.time - after
        if source.is_believed(written):
            for other in self.sources:
                other.is_behind = other is not source
        is_far_ahead = written - time > _FASTEST_SECONDS
        source.far_ahead_from = (source.far_ahead_from or written) if is_far_ahead else 0.0
        if after != self.time:
            self.time, self.leader = after, number
            if not self.minutes or after // 60 > self.minutes[-1]:
                self.minutes = (*self.minutes[1 - _LATER_MINUTES :], int(after // 60))
        if written - source.time > _LEAP_SECONDS:
            source.leap = source.time, written
        self.ticks += 1
        source.weight, source.weighed_at = self._weight(source) + 1, self.ticks
        source.time, source.ahead_seconds = max(source.time, written), written - time
        source.ticks, source.within_leap = source.ticks + 1, 0.0

    def _weight(self, source: SourceClock) -> float:
        return source.weight * _WEIGHT_KEPT ** (self.ticks - source.weighed_at)
