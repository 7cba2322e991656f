"""What a config file changes in a market that the store already has.

The store remembers what each file said. Only what a file says anew is taken, key by key and rule
by rule, so it does not undo a change that was made in the store. Settings that some file has said
before count only from a file that was saved later than all the others, so processes whose files
differ cannot take turns.
"""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from curvestream.errors import InputError
from curvestream.markets.builtin import BUILTIN, DEMO, is_users_own
from curvestream.markets.config import ConfigVersion, Markets, check_market
from curvestream.markets.market import Market


class Proposal(Struct, frozen=True):
    """A market as a process's config has it."""

    market: Market
    file: ConfigVersion | None = None


def proposal_of(config: Markets, stored: Market, earlier: Sequence[Proposal]) -> Proposal | None:
    """What the config says of a stored market, unless that is nothing, or what was said last."""
    market, last = config.get(stored.name), earlier[-1] if earlier else None
    if market is None or (last and market == last.market):
        return None
    same_file = last and last.file and config.file and last.file.path == config.file.path
    if is_configured(market) or (same_file and not is_users_own(stored)):  # its table is deleted
        return Proposal(market, config.file)
    return None


def why_refused(proposal: Proposal, stored: Market, earlier: Sequence[Proposal]) -> str | None:
    market = proposal.market
    if (note := shadow_note(market)) and not is_users_own(stored):
        return f"{note}; the store's settings are kept"
    is_newest = proposal.file and all(
        one.file is None or one.file.saved_at < proposal.file.saved_at for one in earlier
    )
    if is_newest or (is_configured(market) and all(one.market != market for one in earlier)):
        return None
    return (
        f"{market.name}: the store's settings are kept, though this process has another "
        f"{', '.join(_differing(market, earlier[-1].market))}: a newer config file has changed them"
    )


def merged(market: Market, stored: Market, earlier: Sequence[Proposal]) -> Market:
    """The stored settings, with what has changed in the config since the last proposal."""
    last = earlier[-1].market if earlier else replace(stored, rules=())
    gone = {rule.name for rule in last.rules} - {rule.name for rule in market.rules}
    rules = {rule.name: rule for rule in stored.rules if rule.name not in gone}
    rules |= {rule.name: rule for rule in market.rules if rule not in last.rules}
    changes = {key: getattr(market, key) for key in _differing(market, last)}
    try:
        return check_market(replace(stored, **changes | {"rules": tuple(rules.values())}))
    except InputError:  # the two sets of changes do not go together
        return replace(market, rules=tuple(rules.values()))


def shadow_note(market: Market) -> str | None:
    """For a table that may have been meant to adjust a built-in market, and replaces it."""
    name = market.name
    if not is_users_own(market) or market.quoting == BUILTIN[name].quoting:
        return None
    return (
        f"[markets.{name}] is a market of your own, with {market.quoting} rates; "
        f'to adjust the built-in one, add like = "{name}"'
    )


def is_configured(market: Market) -> bool:
    """A table in a config file makes a new `Market`, even if it changes nothing."""
    return market is not BUILTIN.get(market.name) and market is not DEMO.get(market.name)


def _differing(one: Market, other: Market) -> list[str]:
    return [key for key in one.__struct_fields__ if getattr(one, key) != getattr(other, key)]
