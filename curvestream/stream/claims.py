"""The partitions that an owner holds: how far each is read, and how far it is committed."""

import logging
import math
import time
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import Connection

from curvestream.storage.offsets import Claim, Partition, Position, check_claims
from curvestream.storage.rejects import Reject

_log = logging.getLogger(__name__)

# Kafka gives a silent worker's partitions away after 10 s. One that has not seen its claims in the
# store for this long may have been frozen, and must not publish.
_LEASE_SECONDS = 8.0
_OVERHEAD_BYTES = 64  # added to each message's size, so that empty ones count too


class Reached(NamedTuple):
    """What a commit must check and write for the partitions that it covers."""

    claims: dict[Partition, Claim]
    offsets: dict[Partition, int]
    rejects: list[Reject]


class Claims:
    """The owner's lock guards it. Messages that came through no partition are under None."""

    def __init__(self) -> None:
        self._committed: dict[Partition, int] = {}  # under any claim
        self.hold({})

    def hold(self, claims: Mapping[Partition, Claim]) -> None:
        if back := [p for p, c in claims.items() if c.next_offset < self._committed.pop(p, 0)]:
            _log.warning("the database has gone back in %s, which is read again", back[0].topic)
        self.standing = dict(claims)
        self._claimed_at = self._confirmed_at = time.monotonic() if claims else -math.inf
        self._read = {where: claim.next_offset for where, claim in claims.items()}
        self._bytes: dict[Partition, int] = {}  # of messages that no commit has been given yet
        self._waits_since: dict[Partition, float] = {}
        self._rejects: dict[Partition | None, list[Reject]] = {}

    @property
    def since(self) -> float | None:
        """When these partitions were claimed. None if there are none, or they may be lost."""
        return self._claimed_at if time.monotonic() < self._confirmed_at + _LEASE_SECONDS else None

    def is_new(self, position: Position, size: int) -> bool:
        """Note a message as read, unless it has been, or was fetched under an earlier claim."""
        where, offset, owner = position
        if (
            where not in self.standing
            or self.standing[where].owner != owner
            or offset < self._read[where]
        ):
            return False
        self._read[where] = offset + 1
        if where not in self._bytes:
            self._bytes[where], self._waits_since[where] = 0, time.monotonic()
        self._bytes[where] += size + _OVERHEAD_BYTES
        return True

    def reject(self, where: Partition | None, reject: Reject) -> None:
        self._rejects.setdefault(where, []).append(reject)

    @property
    def uncommitted_bytes(self) -> int:
        return sum(list(self._bytes.values()))

    def overdue(self, seconds: float) -> list[Partition]:
        """Partitions with a reject, or a message that has waited that long, oldest first."""
        before = time.monotonic() - seconds
        return [p for p in self._bytes if p in self._rejects or self._waits_since[p] <= before]

    def cut(self, partitions: Collection[Partition]) -> Reached:
        """Every claim is checked, since a market with no new message belongs to one of them too."""
        rejects = [r for where in (None, *partitions) for r in self._rejects.pop(where, ())]
        self._bytes = {p: size for p, size in self._bytes.items() if p not in partitions}
        return Reached(
            dict(self.standing), {where: self._read[where] for where in partitions}, rejects
        )

    def committed(self, reached: Reached, began: float) -> None:
        """`began` is a time, by `time.monotonic`, from before the claims were checked."""
        self._committed |= reached.offsets
        if self.standing and reached.claims == self.standing:
            self.standing |= {
                p: self.standing[p]._replace(next_offset=at) for p, at in reached.offsets.items()
            }
            self._confirmed_at = began

    def confirm(self, db: Connection) -> None:
        """Raise `Unavailable` if another worker has taken a partition."""
        began, reached = time.monotonic(), Reached(dict(self.standing), {}, [])
        check_claims(db, reached.claims, lock=False)
        self.committed(reached, began)
