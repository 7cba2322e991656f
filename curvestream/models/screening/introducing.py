"""A past for instruments that have none."""

from typing import NamedTuple

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.screening.constants import Constants
from curvestream.models.screening.records import Records

_ROUNDINGS = (0.001, 0.01, 0.05, 0.1, 0.125, 0.25)
_COPIED = "level_pct", "move_variance", "slow_variance", "fast_variance", "repeat_share"


class Guess(NamedTuple):
    """Where each of today's quotes would have stood before today's move, if it is new."""

    level_pct: Floats
    stderr_pct: Floats
    least_pct: Floats  # in place of its own, if that is smaller


def introduce(today: Records, everyone: Records, guess: Guess | None, c: Constants) -> None:
    """Each new instrument takes after the known ones beside it, or else after the day's median."""
    past = everyone[: len(today)]
    is_new = (past["days_seen"] == 0) & (past["fault"] == 0)
    quotes, new, known = today[is_new], past[is_new], everyone[everyone["days_seen"] > 0]
    apart: Floats | float = 0.0
    if len(known):
        known = known[np.argsort(known["years"])]
        places, at = np.log(known["years"] + 0.1), np.log(quotes["years"] + 0.1)
        for name in _COPIED:
            new[name] = np.interp(at, places, known[name])
        beyond = np.abs(at - at.clip(places[0], places[-1]))
        apart = np.abs(at[:, None] - places).min(axis=1) + 2 * beyond
    else:
        new["level_pct"], new["repeat_share"] = np.median(today["rate_pct"]), 0.5
    size = np.maximum(np.abs(new["level_pct"]) / c.high_rate_pct, 1)
    if not len(known):
        new["move_variance"] = (c.first_move_pct * size) ** 2
        new["slow_variance"] = new["fast_variance"] = new["move_variance"] / 4
    new["level_variance"] = (c.first_level_pct * size * (1 + apart)) ** 2
    if guess is not None:
        new["level_pct"] = guess.level_pct[is_new]
        new["level_variance"] = guess.stderr_pct[is_new] ** 2
        today["least_pct"][is_new] = np.maximum(quotes["least_pct"], guess.least_pct[is_new])
    new["good_pct"], new["good_value"] = quotes["rate_pct"], quotes["value"]
    new["value_per_pct"], new["last_value"] = quotes["value_per_pct"], np.nan
    new["years"], new["former_pct"] = quotes["years"], new["level_pct"]
    for step in _ROUNDINGS:
        is_round = np.abs((quotes["value"] / step + 0.5) % 1 - 0.5) < 1e-6
        ticks_pct = step / np.abs(quotes["value_per_pct"][is_round])
        new["tick_pct"][is_round] = ticks_pct.clip(0, _ROUNDINGS[-1])
    past[is_new] = new
