"""What the tick filter remembers, as records that its kernels change in place.

The filter follows each node's move since the last close. An instrument's rate is the move of its
nearest node plus its own offset, so a tick costs the same among seven tenors or 400 bonds.
"""

from typing import Any, NamedTuple

import numpy as np

from curvestream.arrays import Floats

type FilterRecords = np.ndarray[Any, Any]

NODE_YEARS = np.array([1 / 12, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50])
NODES = len(NODE_YEARS)
TIME, SCATTER = NODES, NODES + 1  # the last columns of a snapshot
SNAPSHOTS = 11  # of the nodes, kept to measure recent moves

MOVE_SHARE = 0.7  # of recent prints that must be off, for the whole market to have moved

# What a market is taken to be like until its ticks say otherwise: Treasuries, but a little wilder.
_FIRST_VARIANCE = 0.001  # bp² a second
_FIRST_USUAL_MOVE_BP = 0.5

# Correlation falls with the distance in log maturity. Tuned on Treasury trades; neither is sharp.
_CORRELATION_LENGTH, _OWN_SHARE = 2.5, 0.03

_LOG_YEARS = np.log(NODE_YEARS + 0.1)
_APART = np.abs(_LOG_YEARS[:, None] - _LOG_YEARS) / _CORRELATION_LENGTH
CORRELATION = (1 - _OWN_SHARE) * (1 + _APART) * np.exp(-_APART) + _OWN_SHARE * np.eye(NODES)


def _record(floats: str, integers: str = "") -> np.dtype[Any]:
    return np.dtype([(n, "f8") for n in floats.split()] + [(n, "i8") for n in integers.split()])


# `spread_bp` is the bid's rate less the ask's, and 0 for a trade. Times are Unix seconds.
# `alone_seconds` is negative, except for an old tick: there it is the time since its source's last.
TICK = _record("time rate_bp spread_bp alone_seconds", "instrument source ends_message")

# `support` counts the prints that have agreed with the estimate. `away` counts those since that
# have not, all on one side, from `away_from` to `away_to`; the last was `away_rate_bp`,
# which was `away_bp` off.
INSTRUMENT = _record(
    "offset_bp offset_variance log_noise seen_at away_bp away_rate_bp away_from away_to",
    "node support away",
)
SOURCE = _record("log_noise", "ticks")

# `variance` is the usual one for a second. `leader` is the first instrument to tick there, or -1.
NODE = _record("move_bp variance", "leader")

# `log_scale` scales every variance while `drift`, the recent surprises, shows the filter lagging.
# `off_share` is the recent share of off-market prints, `scatter_bp` how far recent prints were
# from the estimate. `bid_side` counts the quotes with the higher rate bid, less the others.
PACE = _record(
    "time log_scale drift off_share scatter_bp "
    "usual_move_bp jump_from jump_bp jump_seconds quiet_until",
    "bid_side snapshots",
)


class TickFilter(NamedTuple):
    pace: FilterRecords  # one record
    nodes: FilterRecords
    covariance: Floats  # of the nodes' errors
    instruments: FilterRecords
    sources: FilterRecords
    snapshots: Floats  # rows, newest first: each node's rate or NaN, the time, and the scatter

    def copy(self) -> TickFilter:
        return TickFilter(*(part.copy() for part in self))

    def with_instruments(self, years: Floats, closes_bp: Floats, doubts_bp: Floats) -> TickFilter:
        """A close is NaN if nothing is known of it."""
        new = np.zeros(len(years), INSTRUMENT)
        places = np.log(np.maximum(years, 0) + 0.1)
        new["node"] = np.abs(places[:, None] - _LOG_YEARS).argmin(axis=1)
        new["offset_bp"], new["offset_variance"] = closes_bp, doubts_bp**2
        return self._replace(instruments=np.concatenate([self.instruments, new]))

    def with_source(self) -> TickFilter:
        return self._replace(sources=np.concatenate([self.sources, np.zeros(1, SOURCE)]))

    def rates_bp(self) -> Floats:
        moves: Floats = self.nodes["move_bp"][self.instruments["node"]]
        return np.asarray(moves + self.instruments["offset_bp"])

    def stderr_bp(self) -> Floats:
        """While most prints are being ignored the market may have moved, so the band holds them."""
        variance = self.covariance.diagonal()[self.instruments["node"]]
        if self.pace["off_share"][0] > MOVE_SHARE:
            ignored_bp = np.where(self.instruments["away"], self.instruments["away_bp"], 0)
            variance = variance + (ignored_bp / 1.5) ** 2
        return np.asarray(np.sqrt(variance + self.instruments["offset_variance"]))


def open_filter(earlier: TickFilter | None) -> TickFilter:
    """A day's filter, standing at the close. What `earlier` has learnt is kept."""
    pace, nodes, sources = np.zeros(1, PACE), np.zeros(NODES, NODE), np.zeros(0, SOURCE)
    pace["off_share"], nodes["leader"] = 1, -1
    if earlier is None:
        pace["usual_move_bp"], pace["bid_side"] = _FIRST_USUAL_MOVE_BP, 1
        nodes["variance"] = _FIRST_VARIANCE
    else:
        for learnt in "usual_move_bp", "bid_side", "snapshots", "quiet_until":
            pace[learnt] = earlier.pace[learnt]
        nodes["variance"], sources = earlier.nodes["variance"], earlier.sources.copy()
    snapshots = np.full((SNAPSHOTS, NODES + 2), np.nan)
    return TickFilter(pace, nodes, CORRELATION * 0.01, np.zeros(0, INSTRUMENT), sources, snapshots)


def filter_from_bytes(parts: list[bytes]) -> TickFilter:
    """The filter whose arrays, in order, have these bytes."""
    kinds = PACE, NODE, np.dtype((float, NODES)), INSTRUMENT, SOURCE, np.dtype((float, NODES + 2))
    return TickFilter(
        *(np.frombuffer(p, kind).copy() for p, kind in zip(parts, kinds, strict=True))
    )
