"""Accounts, and the sessions of those who are signed in."""

import hashlib
import secrets
from typing import NamedTuple

from sqlalchemy import Connection, select

from wearwatch.constants import DAY
from wearwatch.depot.accounts import Account, Role, checked_name, name_key
from wearwatch.depot.store.schema import accounts, depot, sessions
from wearwatch.errors import InputError

SESSION_SECONDS = 31 * DAY  # for which a session lasts unused

_accounts = select(accounts.c.name, accounts.c.role, accounts.c.password_hash)


class Session(NamedTuple):
    account: Account | None  # None for one that was begun with the token
    used_at: float


def any_exist(connection: Connection) -> bool:
    return connection.scalar(select(accounts.c.key).limit(1)) is not None


def every(connection: Connection) -> list[Account]:
    return [Account(*row) for row in connection.execute(_accounts.order_by(accounts.c.key))]


def one(connection: Connection, name: str) -> Account | None:
    row = connection.execute(_accounts.where(accounts.c.key == name_key(name))).first()
    return Account(*row) if row else None


def named(connection: Connection, name: str) -> Account:
    """Return an account that must exist."""
    account = one(connection, name)
    if account is None:
        raise InputError(f"there is no account named {name!r}")
    return account


def add(connection: Connection, account: Account) -> None:
    name = checked_name(account.name)
    _lock(connection)
    if one(connection, name):
        raise InputError(f"there is already an account named {name!r}")
    if account.role != "administrator" and not any_exist(connection):
        raise InputError("the first account must be an administrator")
    connection.execute(accounts.insert(), account._asdict() | {"key": name_key(name), "name": name})


def set_role(connection: Connection, name: str, role: Role) -> None:
    if role != "administrator":
        _require_another_administrator(connection, name)
    connection.execute(accounts.update().where(accounts.c.key == name_key(name)).values(role=role))


def set_password(connection: Connection, name: str, password_hash: str) -> None:
    """Change an account's password, and sign it out everywhere."""
    connection.execute(accounts.update().where(accounts.c.key == name_key(name)).values(password_hash=password_hash))
    connection.execute(sessions.delete().where(sessions.c.account == name_key(name)))


def remove(connection: Connection, name: str) -> None:
    _require_another_administrator(connection, name)
    connection.execute(sessions.delete().where(sessions.c.account == name_key(name)))
    connection.execute(accounts.delete().where(accounts.c.key == name_key(name)))


def begin_session(connection: Connection, account: Account | None, now: float) -> str:
    """Return the id of a new session. Only its digest is stored, so a copy of the store signs nobody in."""
    id = secrets.token_urlsafe()
    connection.execute(sessions.delete().where(sessions.c.used_at < now - SESSION_SECONDS))
    row = {"digest": _digest(id), "account": name_key(account.name) if account else None, "used_at": now}
    connection.execute(sessions.insert(), row)
    return id


def session(connection: Connection, id: str, now: float) -> Session | None:
    """Return the session with this id, unless it has ended."""
    query = select(sessions).where(sessions.c.digest == _digest(id), sessions.c.used_at >= now - SESSION_SECONDS)
    row = connection.execute(query).first()
    if row is None:
        return None
    if row.account is None:
        return Session(None, row.used_at)
    account = one(connection, row.account)
    return Session(account, row.used_at) if account else None


def renew_session(connection: Connection, id: str, now: float) -> None:
    connection.execute(sessions.update().where(sessions.c.digest == _digest(id)).values(used_at=now))


def end_session(connection: Connection, id: str) -> None:
    connection.execute(sessions.delete().where(sessions.c.digest == _digest(id)))


def _require_another_administrator(connection: Connection, name: str) -> None:
    """Refuse to lose the last administrator. So a depot that has had accounts never falls open again."""
    _lock(connection)
    others = select(accounts.c.key).where(accounts.c.role == "administrator", accounts.c.key != name_key(name))
    if connection.scalar(others.limit(1)) is None:
        raise InputError(f"{name} is the only administrator; make another one first")


def _lock(connection: Connection) -> None:
    """Make changes to accounts take turns, until the transaction ends."""
    connection.execute(select(depot.c.name).with_for_update())


def _digest(id: str) -> str:
    return hashlib.sha256(id.encode()).hexdigest()
