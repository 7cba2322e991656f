"""`rejects`: list rejected messages, and send them again once the cause is gone."""

from typing import Annotated

from cyclopts import App, Parameter

from curvestream.cli.kafka_options import KafkaOptions
from curvestream.cli.options import Format, Settings
from curvestream.cli.output import print_table, progress, say
from curvestream.errors import InputError, Rejected
from curvestream.messages.incoming import Message
from curvestream.messages.validation import check, decode
from curvestream.storage.rejects import Reject, load_rejects, mark_resent
from curvestream.views.table import Table
lazy from curvestream.stream.backfill import ingest_messages
lazy from curvestream.stream.kafka.sender import Sender

app = App(
    name="rejects",
    help="""List rejected messages, or send them again.

    For example:

        curvestream rejects --market us-treasury
    """,
)


@app.default
@app.command(name="list")
def list_rejects(
    *,
    market: str | None = None,
    reason: str | None = None,
    format: Format = "table",
    settings: Settings = Settings(),
) -> None:
    """List rejected messages, oldest first. CSV and JSON hold the messages too.

    For example:

        curvestream rejects list --market us-treasury
    """
    with settings.open_store() as store, store.snapshot() as db:
        rejects = load_rejects(db, market=market, reason=reason)
    rows = [(*r[:6], r.payload.decode(errors="backslashreplace"), *r[7:]) for r in rejects]
    table = Table(Reject._fields, rows)
    print_table(table.without("payload") if format == "table" else table, format)


@app.command
def resend(
    *ids: Annotated[int, Parameter(help="As `rejects` lists them.")],
    every: Annotated[
        bool, Parameter(name="--all", negative=(), help="All that were not yet sent again.")
    ] = False,
    reason: str | None = None,
    settings: Settings = Settings(),
    kafka: KafkaOptions = KafkaOptions(),
) -> None:
    """Send rejected messages again, oldest first. Each counts as the last to arrive.

    For example:

        curvestream rejects resend --all
    """
    if bool(ids) == every:
        raise InputError("name the rejects to send by their ids, or give --all")
    with settings.open_store() as store:
        now, markets = store.now(), settings.known_markets
        with store.snapshot() as db:
            stored = load_rejects(db, reason=reason)
        if missing := set(ids) - {reject.id for reject in stored}:
            raise InputError(f"no reject has the id {min(missing)}")
        chosen = [r for r in stored if r.id in ids or (every and r.resent_at is None)]
        sound: dict[int | None, Message] = {}
        for reject in chosen:
            try:
                sound[reject.id] = check(decode(reject.payload), markets, now)
            except Rejected as error:
                say(f"reject {reject.id}: {error}")
        again = _send(list(sound.values()), settings, kafka) if sound else 0
        with store.transaction() as db:
            mark_resent(db, sound, now)
    say(f"{len(sound):,} sent again.")
    if failed := len(chosen) - len(sound) + again:
        raise InputError(f"{failed:,} of {len(chosen):,} are still rejected")


def _send(messages: list[Message], settings: Settings, kafka: KafkaOptions) -> int:
    """Returns how many the store rejected anew."""
    if cluster := kafka.cluster(settings.config):
        with Sender(cluster, settings.known_markets) as sender:
            sender.send(messages)
        return 0
    with progress("Computing") as show:
        report = ingest_messages(settings.db_url, settings.markets, messages, show)
    for refused in report.rejections:
        say(refused.detail)
    return len(report.rejections)
