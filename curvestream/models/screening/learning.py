"""What a day teaches. A quote that is set aside teaches nothing but that it was."""

import math

import numpy as np

from curvestream.arrays import Floats
from curvestream.models.jit import kernel, subkernel
from curvestream.models.screening.density import log_density
from curvestream.models.screening.expecting import weigh_repeats
from curvestream.models.screening.records import CONFIRMED, SOUND, Records

WILD_DAYS = 30


@kernel
def learn(
    today: Records,
    everyone: Records,
    feeds: Records,
    waves: Floats,
    ordinal: int,
    business_days: float,
    tuned: Records,
) -> bool:
    """Fill in what was expected of each quote, and update the past with the verdict.

    Returns whether the day was plain: no quote is set aside, moved alone or is back from that.
    """
    c, feed, n = tuned[0], feeds[0], len(today)
    days = max(business_days, 1.0) + feed.unseen_days
    moves, variances = np.empty(n), np.empty(n)
    is_plain, counted = True, 0
    for i in range(n):
        quote, own = today[i], everyone[i]
        moves[i], variances[i] = quote.move_pct, math.inf
        if quote.fault == SOUND:
            variances[i] = math.inf if quote.lone else quote.own_variance
            counted += 1
        is_plain = is_plain and not (quote.fault or quote.lone or own.fault)
    found = np.empty((2, len(everyone)))
    _, scale = log_density(waves, moves, variances, c.freedom, found)

    if not is_plain:
        weigh_repeats(today, everyone, waves, moves, variances, tuned)
    is_news = (
        counted > 0
        and not feed.is_repeat
        and max(feed.repeat_surprise, feed.still_surprise) < c.suspect_surprise
    )
    is_wild = is_news and scale > c.wild**2 and not feed.wild_days
    swings = 0.0
    for i in range(len(everyone)):
        own, shared, doubt = everyone[i], found[0, i], found[1, i]
        own.former_pct = own.level_pct if is_wild else own.former_pct
        if i < n:
            quote = today[i]
            quote.expected_pct = own.level_pct + shared + quote.made_up_pct
            is_same = quote.value == own.last_value
            own.first_repeat = (own.first_repeat or ordinal) if is_same else 0.0
            is_still = feed.is_still and own.days_seen
            own.lowest_value = min(own.lowest_value, quote.value) if is_still else quote.value
            own.highest_value = max(own.highest_value, quote.value) if is_still else quote.value
            own.last_value, own.absent_days = quote.value, 0.0
            if quote.fault == SOUND:
                if is_news and own.days_seen:
                    _learn_repeats(quote, own, is_same, c)
                    swing = _learn_variances(quote, own, shared, doubt, days, c)
                    swings += swing / counted
                _accept(quote, own, is_news, c.kept_share)
                continue
            _set_aside(quote, own, is_same, c)
        else:
            own.absent_days += max(business_days, 1.0)
        if counted:
            own.level_pct += shared + (today[i].made_up_pct if i < n else 0.0)
            own.level_variance += doubt + own.slow_variance * days

    feed.unseen_days = 0.0 if counted and not feed.is_repeat else days
    feed.repeated_days = feed.repeated_days + business_days if feed.is_repeat else 0.0
    feed.still_since = (feed.still_since or ordinal) if feed.is_still else 0.0
    feed.wild_days = WILD_DAYS if is_wild else max(feed.wild_days - is_news, 0.0)
    if is_news:
        feed.volatility += c.fast_rate * (swings - feed.volatility)
    if counted and business_days:
        feed.usual_quotes += max(2 * c.slow_rate, 1 / (feed.days_seen + 1)) * (
            n - feed.usual_quotes
        )
        feed.days_seen += 1
        # Where repeats are rare, a repeated day is a holiday or a fault, and says little.
        rate = max(
            c.slow_rate / 4, (is_news or feed.repeat_share > c.usual_repeat_share) / feed.days_seen
        )
        first = 0.5 * (feed.days_seen == 1)
        feed.repeat_share += rate * (feed.is_repeat + first - feed.repeat_share)
        feed.still_share += max(rate, c.slow_rate * is_news) * (
            feed.is_still - feed.is_repeat + first - feed.still_share
        )
    return is_plain


@subkernel
def _accept(quote: Records, own: Records, is_news: bool, kept_share: float) -> None:
    miss = quote.rate_pct - quote.expected_pct
    quote.proved = own.standing_days > 0 and 0.5 < miss / own.gap_pct < 2
    if is_news:
        own.lately_pct = kept_share * own.lately_pct + miss
    own.level_pct = own.good_pct = quote.rate_pct
    own.good_value, own.value_per_pct = quote.value, quote.value_per_pct
    own.level_variance = own.fault = own.standing_days = 0.0
    own.days_seen += is_news or not own.days_seen


@subkernel
def _set_aside(quote: Records, own: Records, is_same: bool, c: Records) -> None:
    miss = quote.rate_pct - quote.expected_pct
    stands = own.fault == quote.fault and 0.5 < miss / own.gap_pct < 2
    # A quote that is stuck proves nothing by staying where it is.
    own.standing_days = (
        own.standing_days + (not is_same or own.repeat_share > c.usual_repeat_share)
        if stands
        else 1
    )
    own.fault, own.gap_pct = quote.fault, miss
    own.missed_pct -= quote.made_up_pct


@subkernel
def _learn_repeats(quote: Records, own: Records, is_same: bool, c: Records) -> None:
    if is_same:
        own.surprise, own.missed_pct = quote.surprise, quote.missed_pct
        own.missed_variance = quote.missed_variance
        if quote.vouched == CONFIRMED:  # it is believed until it moves
            own.surprise = -math.inf
    else:
        own.surprise = own.missed_pct = own.missed_variance = 0.0
        own.tick_pct = min(own.tick_pct, abs(quote.rate_pct - own.good_pct))
    rate = max(2 * c.slow_rate, 1 / (own.days_seen + 1))
    own.repeat_share += (
        rate / (4 if own.surprise > c.suspect_surprise else 1) * (is_same - own.repeat_share)
    )


@subkernel
def _learn_variances(
    quote: Records, own: Records, shared: float, doubt: float, days: float, c: Records
) -> float:
    """Returns the square of its move, as a multiple of the usual one."""
    if own.level_variance or quote.lone or own.surprise > c.suspect_surprise:
        return 1.0
    usual = own.move_variance + quote.least_pct**2
    move = min(quote.move_pct**2 / days, c.wild**2 * usual)
    # Part of a miss is the doubt of what the others imply, and the rest is its own noise.
    whole = quote.own_variance + doubt
    miss = (
        min((quote.move_pct - shared) ** 2, c.wild**2 * whole) * quote.own_variance / whole / days
    )
    young = 1 / (own.days_seen + 2)
    own.move_variance += max(c.slow_rate, young) * (move - own.move_variance)
    own.slow_variance += max(c.slow_rate, young) * (miss - own.slow_variance)
    own.fast_variance += max(c.fast_rate, young) * (miss - own.fast_variance)
    return float(move / usual)
