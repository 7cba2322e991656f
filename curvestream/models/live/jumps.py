"""How far the curve has moved in the last few minutes, and how far it usually does."""

import math

import numpy as np

from curvestream.models.jit import kernel
from curvestream.models.live.state import NODES, SCATTER, SNAPSHOTS, TIME, TickFilter

_SNAPSHOT_SECONDS = 30.0
_WINDOW_SECONDS = _SNAPSHOT_SECONDS * (SNAPSHOTS - 1)
_LONGEST_SECONDS = 1800.0  # across a longer silence, no move is sudden

# A node counts once this many prints have agreed with it.
_LEAST_SUPPORT = 3
_LEAST_NODES = 3

# Tuned on five days of Treasury trades: one payroll report is to pass, and lesser news is not.
_JUMP_USUAL_MOVES = 9.0
_LEAST_JUMP_BP = 3.0
_SCATTERS = 3.0  # a move from where prints were scattered, as at the open, must be that much larger
_HOLD_SECONDS = 15.0  # a burst of off-market prints that has been followed is over by then
_QUIET_SECONDS = 1800.0  # one event is one alert

_VARIANCE_RATE = 0.005  # for each snapshot: about two hours
_USUAL_RATE = 0.001  # about a trading day
_LEAST_VARIANCE = 0.00005  # bp² a second


@kernel
def _node_bp(f: TickFilter, n: int) -> float:
    """The rate of the node's leader, or NaN while it is in doubt."""
    node = f.nodes[n]
    if node.leader < 0 or f.instruments[node.leader].support < _LEAST_SUPPORT:
        return math.nan
    return float(node.move_bp + f.instruments[node.leader].offset_bp)


@kernel
def _curve_move_bp(f: TickFilter, snapshot: int) -> float:
    """The median move of the nodes since then, or NaN if too few of them were known."""
    moves = np.empty(NODES)
    count = ticked = 0
    for n in range(NODES):
        ticked += f.nodes[n].leader >= 0
        move = _node_bp(f, n) - f.snapshots[snapshot, n]
        if not math.isnan(move):
            at = count
            while at and moves[at - 1] > move:
                moves[at], at = moves[at - 1], at - 1
            moves[at], count = move, count + 1
    if not count or count < min(ticked, _LEAST_NODES):
        return math.nan
    return float(moves[(count - 1) // 2] + moves[count // 2]) / 2


@kernel
def take_snapshot(f: TickFilter, time: float) -> None:
    """Before time passes on to `time`: note the nodes if it is due, and learn from their moves."""
    pace, past = f.pace[0], f.snapshots
    if time // _SNAPSHOT_SECONDS == pace.time // _SNAPSHOT_SECONDS:
        return
    seconds, window = pace.time - past[1, TIME], pace.time - past[-1, TIME]
    move_bp = abs(_curve_move_bp(f, SNAPSHOTS - 1)) * math.sqrt(_WINDOW_SECONDS / window)
    if not math.isnan(move_bp):
        pace.snapshots += 1
        rate = max(_USUAL_RATE, 1 / (pace.snapshots + 30))
        most_bp = 4 * pace.usual_move_bp + 0.1
        pace.usual_move_bp += rate * (min(move_bp, most_bp) - pace.usual_move_bp)
    for n in range(NODES):
        node, now_bp = f.nodes[n], _node_bp(f, n)
        square = (now_bp - past[1, n]) ** 2 / seconds
        if not math.isnan(square) and f.instruments[node.leader].seen_at > past[0, TIME]:
            square = max(min(square, 10 * node.variance), _LEAST_VARIANCE)
            node.variance += _VARIANCE_RATE * (square - node.variance)
    for row in range(SNAPSHOTS - 1, 0, -1):
        for column in range(past.shape[1]):
            past[row, column] = past[row - 1, column]
    for n in range(NODES):
        past[0, n] = _node_bp(f, n)
    past[0, TIME], past[0, SCATTER] = pace.time, pace.scatter_bp


@kernel
def has_jumped(f: TickFilter) -> bool:
    """True once for each jump, which is then described in `jump_bp` and `jump_seconds`."""
    pace = f.pace[0]
    if pace.time < pace.quiet_until:
        return False
    least_bp = max(_JUMP_USUAL_MOVES * pace.usual_move_bp, _LEAST_JUMP_BP)
    pace.jump_bp = later_bp = 0.0
    for snapshot in range(SNAPSHOTS):
        seconds = pace.time - f.snapshots[snapshot, TIME]
        if not seconds < _LONGEST_SECONDS:
            break
        move_bp = _curve_move_bp(f, snapshot)
        # From two snapshots running, or the return from a burst that was followed would count.
        both_bp = min(abs(move_bp), abs(later_bp)) if move_bp * later_bp > 0 else 0.0
        both_bp -= _SCATTERS * f.snapshots[snapshot, SCATTER]
        far = both_bp > least_bp * math.sqrt(max(seconds / _WINDOW_SECONDS, 1.0))
        if far and abs(later_bp) > 1.1 * abs(pace.jump_bp):  # the shortest span that holds it
            pace.jump_bp, pace.jump_seconds = later_bp, pace.time - f.snapshots[snapshot - 1, TIME]
        later_bp = move_bp
    if not pace.jump_bp:
        pace.jump_from = 0.0
        return False
    pace.jump_from = pace.jump_from or pace.time
    if pace.time - pace.jump_from < _HOLD_SECONDS:
        return False
    pace.jump_from, pace.quiet_until = 0.0, pace.time + _QUIET_SECONDS
    return True
