"""One market's downloads, read as its files would be."""

import datetime as dt
from dataclasses import dataclass, field

from curvestream.errors import CurvestreamError, InputError
from curvestream.feeds.files.unpacking import InputFile, unpack
from curvestream.feeds.options import ReadOptions
from curvestream.feeds.publishers.source import PullPeriod, RequestGroup
from curvestream.feeds.pulling.client import FetchFailed, PublisherClient
from curvestream.feeds.pulling.gaps import unanswered_days
from curvestream.feeds.pulling.jobs import PullJob
from curvestream.feeds.reading import read_quotes
from curvestream.markets.config import Markets
from curvestream.messages.incoming import Message


@dataclass
class Fetched:
    """The days that came whole before any failure; none after it is taken."""

    job: PullJob
    messages: list[Message] = field(default_factory=list)
    unanswered: list[dt.date] | None = None  # None after a failure, when that is not known
    period: PullPeriod | None = None
    failure: str | None = None
    retry_after_s: float = 0.0


def fetch(job: PullJob, wanted: PullPeriod, markets: Markets, timeout_s: float) -> Fetched:
    fetched, answers = Fetched(job, period=wanted), []
    try:
        with PublisherClient(job.publisher, job.address, timeout_s) as client:
            for batch in filter(wanted.needs, job.source.batches(wanted)):
                messages = _read(job, _download(client, job, batch), wanted, markets)
                answers.append((batch, sorted(message.date for message in messages)))
                fetched.messages += [m for m in messages if wanted.includes(m.date)]
        fetched.unanswered = unanswered_days(answers, wanted, job.calendar)
    except CurvestreamError as error:
        fetched.failure = str(error).partition("\n")[0]
        fetched.retry_after_s = error.retry_after_s if isinstance(error, FetchFailed) else 0.0
    return fetched


def _download(client: PublisherClient, job: PullJob, batch: RequestGroup) -> list[InputFile]:
    documents = []
    for path in batch.paths:
        empty_status = job.source.empty_status if batch.may_be_empty else None
        document = InputFile(path, client.get(path, empty_status))
        if any(part.content.strip() for part in unpack(document)):
            documents.append(document)
        elif not batch.may_be_empty:
            raise InputError(f"{path}: the answer is empty")
    return documents


def _read(
    job: PullJob, documents: list[InputFile], wanted: PullPeriod, markets: Markets
) -> list[Message]:
    options = ReadOptions(market=job.market, first=wanted.earliest, last=wanted.last)
    reading = read_quotes(documents, options, markets, dt.datetime.now(dt.UTC))
    if reading.origins - {job.source.origin.name}:
        raise InputError(f"{documents[0].place}: the answer is not in the publisher's format")
    return [message for message in reading.messages if isinstance(message, Message)]
