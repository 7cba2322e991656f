"""`markets` and `rules`: list them, and change those that the store keeps."""

from typing import Annotated

from cyclopts import App, Parameter

from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_json, print_table, say
from curvestream.markets.config import parse_settings
from curvestream.markets.rules import Rule
from curvestream.stream import market_edits
from curvestream.stream.known_markets import known_markets
from curvestream.stream.market_edits import MarketEdit
from curvestream.views.markets import markets_table, rules_table

markets = App(
    name="markets",
    help="""List the markets and how fresh they are, or add and change one.

    For example:

        curvestream markets --format json
    """,
)
rules = App(
    name="rules",
    help="""List, add and remove your own rules for alerts.

    For example:

        curvestream rules add us-treasury inverted --watch 10Y-2Y --below-pct 0
    """,
)

Assignments = Annotated[
    tuple[str, ...],
    Parameter(
        name="--set",
        negative=(),
        show_default=False,
        help="KEY=VALUE, with a key of a market in the config file. It may be repeated.",
    ),
]


@markets.default
@markets.command(name="list")
def list_markets(*, format: Format = "table", settings: Settings = Settings()) -> None:
    """List the markets and how fresh they are.

    For example:

        curvestream markets list --format json
    """
    with settings.open_store() as store, store.snapshot() as db:
        table = markets_table(db, settings.markets, store.now())
    print_table(table.without("published_at"), format)


@markets.command(name="show")
def show_market(name: str, /, *, settings: Settings = Settings()) -> None:
    """Print all of a market's settings, as JSON.

    For example:

        curvestream markets show us-treasury
    """
    with settings.open_store() as store, store.snapshot() as db:
        print_json(known_markets(db, settings.markets)[name])


@markets.command(name="add")
def add_market(
    name: str,
    /,
    *,
    like: str | None = None,
    changes: Assignments = (),
    settings: Settings = Settings(),
) -> None:
    """Add a market to the store. Running workers and servers take its quotes at once.

    For example:

        curvestream markets add desk-eur --like euro-aaa --set curve=svensson --set filters=ekf

    Parameters
    ----------
    like
        The market whose settings it starts from; else zero.
    """
    keys = parse_settings(changes)
    with settings.open_store(create=True) as store:
        market_edits.add_market(store, settings.markets, name, like, keys)
    say(f"{name} is added to {store.name}.")


@markets.command(name="set")
def set_market(
    name: str,
    /,
    *assignments: Annotated[str, Parameter(name="KEY=VALUE")],
    changes: Assignments = (),
    settings: Settings = Settings(),
) -> None:
    """Change a market's settings in the store. They apply after its last closed day.

    For example:

        curvestream markets set us-treasury close_time=17:00 false_alarms_per_year=1
    """
    keys = parse_settings([*assignments, *changes])
    with settings.open_store(create=True) as store:
        _report(market_edits.set_market(store, settings.markets, name, keys), "changed")


@rules.default
@rules.command(name="list")
def list_rules(
    market: str | None = None, /, *, format: Format = "table", settings: Settings = Settings()
) -> None:
    """List the rules: every market's, unless one is named.

    For example:

        curvestream rules list us-treasury
    """
    with settings.open_store() as store, store.snapshot() as db:
        print_table(rules_table(db, settings.markets, market), format)


@rules.command(name="add")
def add_rule(
    market: str,
    name: str,
    /,
    *,
    watch: str = "",
    above_pct: float | None = None,
    below_pct: float | None = None,
    move_bp: float | None = None,
    settings: Settings = Settings(),
) -> None:
    """Add a rule to a market, in place of any of that name.

    For example:

        curvestream rules add us-treasury "big day" --watch 10Y --move-bp 25

    Parameters
    ----------
    watch
        A series, such as 10Y, 10Y-2Y, 2Y/5Y/10Y or 5Y5Y.
    above_pct
        Alert when it rises above this level.
    below_pct
        Alert when it falls below this level.
    move_bp
        Alert when it has moved this far since the last close, either way.
    """
    rule = Rule(name, watch, above_pct, below_pct, move_bp)
    with settings.open_store(create=True) as store:
        _report(market_edits.add_rule(store, settings.markets, market, rule), f'"{name}" added')


@rules.command(name="remove")
def remove_rule(market: str, name: str, /, *, settings: Settings = Settings()) -> None:
    """Remove a rule. The alerts that it has raised stay.

    For example:

        curvestream rules remove us-treasury "big day"
    """
    with settings.open_store() as store:
        edit = market_edits.remove_rule(store, settings.markets, market, name)
    _report(edit, f'"{name}" removed')


def _report(edit: MarketEdit, what: str) -> None:
    days = f", for the days after {edit.applies_after}" if edit.applies_after else ""
    say(f"{edit.settings.name}: {what}{days}.")
