"""A Kalman filter across maturities, which takes one tick at a time.

    x(t) = x(s) + w,      w ~ N(0, (t - s) Q)     the nodes' moves since the close
    z = x[n] + u + v,     v ~ Student's t(0, R)   a tick of an instrument with node n and offset u

Q is the nodes' variances, correlated by maturity. R grows with the tick's spread and with the
record of its source and its instrument. A print far from the estimate is ignored, until enough of
them, with none at the old level between, show that it is the market that has moved.
"""

import math
from typing import Any

from curvestream.arrays import Floats
from curvestream.models.jit import kernel
from curvestream.models.live.jumps import has_jumped, take_snapshot
from curvestream.models.live.state import CORRELATION, MOVE_SHARE, NODES, FilterRecords, TickFilter

# Tuned on five days of Treasury trades, against the median of other trades. None is sharp.
_NOISE_BP = 0.15  # of a print, before anything is known of its source
_FREEDOM = 3.0
_GATE_DEVIATIONS = 3.5
_GATE_BP = 0.5
_CROSSED_BP = 20.0  # a crossed quote counts as one this much wider, or more
_SOURCE_RATE = 0.08
_INSTRUMENT_RATE = 0.01
_SCALE_RATE = 0.1
_SCALE_SECONDS = 150.0
_DRIFT_RATE = 0.1
_SCATTER_RATE = 0.02
_MOST_SCATTER_BP = 2.0
_OFFSET_SHARE = 0.02  # of a node's variance, by which its instruments drift apart

# The market has moved if nearly all recent prints are off, in several instruments, for a while.
_OFF_RATE = 0.2
_MOVE_SECONDS = 4.0
_MOVE_INSTRUMENTS = 3
_RECENT_SECONDS = 120.0
_SCALE_AFTER_MOVE = 3.0
# One instrument has moved once its prints, times the seconds that they span, come to this.
_LONE_EVIDENCE = 200.0

_MEDIAN_DEVIATION = 0.6745  # of a normal variable
_MOST_SUPPORT = 1000
_MOST_SIDE = 200


@kernel
def follow(
    f: TickFilter, ticks: FilterRecords, step_bp: float, seen_bp: Floats
) -> tuple[int, int, float, bool, bool]:
    """Take ticks until one raises a jump, or a message leaves a rate `step_bp` from its `seen_bp`.

    Returns how many were taken, how many of them were off the market, the time of the last current
    one that counted or else 0, and whether it stopped for the one reason and for the other.
    """
    off, used_at, moved = 0, 0.0, False
    for taken in range(len(ticks)):
        tick = ticks[taken]
        _advance(f, tick.time)
        own = f.instruments[tick.instrument]
        if tick.alone_seconds >= 0:
            off += not _observe_alone(f, own, tick)
        elif _observe(f, tick):
            used_at = tick.time
        else:
            off += 1
        rate_bp = f.nodes[own.node].move_bp + own.offset_bp
        moved = moved or abs(rate_bp - seen_bp[tick.instrument]) > step_bp
        jumped = has_jumped(f)
        if jumped or (moved and tick.ends_message):
            return taken + 1, off, used_at, jumped, moved
    return len(ticks), off, used_at, False, False


@kernel
def _advance(f: TickFilter, time: float) -> None:
    pace = f.pace[0]
    seconds = time - pace.time
    if seconds > 0:
        take_snapshot(f, time)
        pace.time = time
        pace.log_scale *= math.exp(-seconds / _SCALE_SECONDS)
        scale = seconds * math.exp(pace.log_scale)
        for a in range(NODES):
            for b in range(NODES):
                both = math.sqrt(f.nodes[a].variance * f.nodes[b].variance)
                f.covariance[a, b] += scale * both * CORRELATION[a, b]


@kernel
def _observe(f: TickFilter, tick: Any) -> bool:
    """False if the print is off the market."""
    pace, own, source = f.pace[0], f.instruments[tick.instrument], f.sources[tick.source]
    n, node = own.node, f.nodes[own.node]
    if math.isnan(own.offset_bp):  # with no close, the first print is all that there is
        own.offset_bp, own.offset_variance = tick.rate_bp - node.move_bp, 0.0
    if node.leader < 0:  # the node becomes this instrument, doubts and all
        node.leader = tick.instrument
        f.covariance[n, n] += own.offset_variance
        own.offset_variance = 0.0
    elif node.leader != tick.instrument:
        seconds = min(pace.time - own.seen_at, 86_400.0)
        own.offset_variance += _OFFSET_SHARE * node.variance * seconds
    own.seen_at = pace.time

    usual_R = math.exp(source.log_noise + own.log_noise) * _NOISE_BP**2
    width_bp = _width_bp(pace, tick.spread_bp)
    R = usual_R * (1 + (width_bp / (4 * _NOISE_BP)) ** 2)
    surprise = tick.rate_bp - node.move_bp - own.offset_bp
    S = f.covariance[n, n] + own.offset_variance + R
    z = surprise / math.sqrt(S)
    _learn_noise(own, source, abs(z) > _MEDIAN_DEVIATION, R / S)
    pace.scatter_bp += _SCATTER_RATE * (min(abs(surprise), _MOST_SCATTER_BP) - pace.scatter_bp)

    if abs(z) > _GATE_DEVIATIONS and abs(surprise) > _GATE_BP:
        if not own.away or not 1 / 3 < surprise / own.away_bp < 3:
            own.away, own.away_from = 0, pace.time
        own.away, own.away_to = own.away + 1, pace.time
        own.away_bp, own.away_rate_bp = surprise, tick.rate_bp
        pace.off_share += _OFF_RATE * (1 - pace.off_share)
        return _follow_market(f, own, R) or _follow_alone(f, own)

    # A quote too vague to tell the old level from the new one vouches for neither.
    if abs(surprise) < abs(surprise - own.away_bp) or not own.away:
        own.away, own.support = 0, min(own.support + 1, _MOST_SUPPORT)
        pace.off_share *= 1 - _OFF_RATE
    clipped = max(min(z, 2.0), -2.0) * math.sqrt(min(4 * usual_R / R, 1.0))
    pace.log_scale = max(min(pace.log_scale + _SCALE_RATE * clipped * pace.drift, 8.0), -1.0)
    pace.drift += _DRIFT_RATE * (clipped - pace.drift)
    _update(f, own, surprise, R * max((_FREEDOM + z * z) / (_FREEDOM + 1), 1.0))
    return True


@kernel
def _observe_alone(f: TickFilter, own: Any, tick: Any) -> bool:
    """An old tick moves its own instrument only, since the nodes have had newer ones."""
    node = f.nodes[own.node]
    if math.isnan(own.offset_bp):
        own.offset_bp = tick.rate_bp - node.move_bp
    own.offset_variance += node.variance * tick.alone_seconds
    surprise = tick.rate_bp - node.move_bp - own.offset_bp
    S = own.offset_variance + _NOISE_BP**2 + (tick.spread_bp / 4) ** 2
    if abs(surprise) > max(_GATE_DEVIATIONS * math.sqrt(S), _GATE_BP):
        own.away = own.away + 1 if surprise * own.away_bp > 0 else 1
        own.away_bp = surprise
        if own.away <= min(own.support, _MOVE_INSTRUMENTS) or own.away == 1:
            return False
        S = own.offset_variance = surprise**2
    own.offset_bp += own.offset_variance / S * surprise
    own.offset_variance *= 1 - own.offset_variance / S
    own.away, own.support = 0, min(own.support + 1, _MOST_SUPPORT)
    return True


@kernel
def _width_bp(pace: Any, spread_bp: float) -> float:
    """A quote is crossed if its bid and ask are in the opposite order to this market's usual one.

    A bid's yield is above the ask's, but a swap's bid is below its ask.
    """
    crossed = spread_bp * pace.bid_side < 0
    if spread_bp:
        side = pace.bid_side + (1 if spread_bp > 0 else -1)
        pace.bid_side = max(min(side, _MOST_SIDE), -_MOST_SIDE)
    return _CROSSED_BP + 4 * abs(spread_bp) if crossed else abs(spread_bp)


@kernel
def _learn_noise(own: Any, source: Any, is_far: bool, share: float) -> None:
    """Seek the noise at which half of the prints are far. No wild print can sway a median."""
    step = share if is_far else -share
    source.ticks += 1
    rate = max(_SOURCE_RATE, 2 / (source.ticks + 4))
    source.log_noise = max(min(source.log_noise + rate * step, 12.0), -3.0)
    own.log_noise = max(min(own.log_noise + _INSTRUMENT_RATE * step, 6.0), -1.0)


@kernel
def _update(f: TickFilter, own: Any, surprise: float, R: float) -> None:
    """The covariance between an offset and the nodes is left out, and is 0 for a leader."""
    P, n = f.covariance, own.node
    S = P[n, n] + own.offset_variance + R
    own.offset_bp += own.offset_variance / S * surprise
    own.offset_variance *= 1 - own.offset_variance / S
    for a in range(NODES):
        f.nodes[a].move_bp += P[a, n] / S * surprise
        for b in range(NODES):
            if a != n and b != n:
                P[a, b] -= P[a, n] * P[b, n] / S
    left = 1 - P[n, n] / S
    for a in range(NODES):
        P[a, n] = P[n, a] = P[a, n] * left


@kernel
def _follow_market(f: TickFilter, own: Any, R: float) -> bool:
    """If the whole market has moved as this print has, take the prints that were ignored."""
    pace = f.pace[0]
    if pace.off_share <= MOVE_SHARE:
        return False
    ticking = agreeing = 0
    began, recent = pace.time, pace.time - _RECENT_SECONDS
    for other in f.instruments:
        ticking += other.seen_at > recent
        if other.away and other.away_to > recent and 1 / 5 < other.away_bp / own.away_bp < 5:
            agreeing, began = agreeing + 1, min(began, other.away_from)
    has_lasted = agreeing >= min(ticking, _MOVE_INSTRUMENTS) and pace.time - began >= _MOVE_SECONDS
    moved_overnight = agreeing >= _MOVE_INSTRUMENTS and not own.support
    if not (has_lasted or moved_overnight):
        return False
    for a in range(NODES):
        for b in range(NODES):
            f.covariance[a, b] += own.away_bp**2 * CORRELATION[a, b]
    for other in f.instruments:
        if other.away and other.away_to > recent and 1 / 5 < other.away_bp / own.away_bp < 5:
            _update(f, other, other.away_rate_bp - f.nodes[other.node].move_bp - other.offset_bp, R)
            other.support = max(other.support, 1)
        other.away = 0
    pace.off_share, pace.log_scale = 0.0, max(pace.log_scale, _SCALE_AFTER_MOVE)
    return True


@kernel
def _follow_alone(f: TickFilter, own: Any) -> bool:
    """Move one instrument to its prints if they persist, or outnumber those that had placed it."""
    outnumbered = own.away > max(own.support, 1)
    persists = own.away > 1 and own.away * (own.away_to - own.away_from) > _LONE_EVIDENCE
    if not (outnumbered or persists):
        return False
    own.offset_bp += own.away_bp
    own.support, own.away = own.away, 0
    if outnumbered:  # the estimate was never right, so no jump is measured from it
        for row in range(len(f.snapshots)):
            f.snapshots[row, own.node] = math.nan
    return True
