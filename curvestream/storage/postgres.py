"""Connections to PostgreSQL, direct or through a pooler such as PgBouncer."""

from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

# A frozen process must not keep its markets locked.
_IDLE_TRANSACTION_SECONDS = 20

# These notice a server that has vanished without closing its connections.
_URL_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "15",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
    "application_name": "curvestream",
}


def postgres_engine(url: URL) -> Engine:
    url = url.set(drivername="postgresql+psycopg", query=_URL_DEFAULTS | dict(url.query))
    engine = create_engine(url, pool_pre_ping=True, use_native_hstore=False)
    event.listen(engine, "connect", _prepare)
    return engine


def begin(db: Connection, writes: bool) -> None:
    statements = [] if writes else ["SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"]
    if db.info["pooled"]:
        statements.append(_settings("LOCAL"))
    if statements:
        db.exec_driver_sql("; ".join(statements))


def _prepare(connection: Any, record: Any) -> None:
    """Behind a pooler each transaction may get another session, so nothing is left in one.

    A pooler gives itself away by announcing a process id that is not the server's.
    """
    (server_pid,) = connection.execute("SELECT pg_backend_pid()").fetchone()
    record.info["pooled"] = server_pid != connection.info.backend_pid
    if record.info["pooled"]:
        connection.prepare_threshold = None
    else:
        connection.execute(_settings("SESSION"))
    connection.commit()


def _settings(scope: str) -> str:
    settings = {
        "idle_in_transaction_session_timeout": f"{_IDLE_TRANSACTION_SECONDS}s",
        "extra_float_digits": "3",
        "timezone": "UTC",
        "jit": "off",
    }
    return "; ".join(f"SET {scope} {name} = '{value}'" for name, value in settings.items())
