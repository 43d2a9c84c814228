"""People's accounts: their roles, and the rules for names and passwords."""

import unicodedata
from functools import cache
from typing import Literal, NamedTuple, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from wearwatch.errors import InputError

Role = Literal["viewer", "mechanic", "administrator"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may do all that those before it may

MAX_NAME_CHARACTERS = 60
MIN_PASSWORD_CHARACTERS, MAX_PASSWORD_CHARACTERS = 10, 200

HASHER = PasswordHasher()  # Argon2id, at the library's cost


class Account(NamedTuple):
    name: str
    role: Role
    password_hash: str


def name_key(name: str) -> str:
    """Return what all spellings of a name share: a phone's keyboard adds capitals and spaces by itself."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def checked_name(name: str) -> str:
    """Return a new account's name, with its spaces tidied."""
    name = " ".join(name.split())
    if not 0 < len(name) <= MAX_NAME_CHARACTERS or not name.isprintable():
        raise InputError(f"a name must have 1 to {MAX_NAME_CHARACTERS} printable characters")
    return name


def checked_role(text: str) -> Role:
    for role in ROLES:
        if role == text:
            return role
    raise InputError(f"the role must be one of {', '.join(ROLES)}")


def hash_password(password: str) -> str:
    """Return the salted hash of a new password."""
    if not MIN_PASSWORD_CHARACTERS <= len(password) <= MAX_PASSWORD_CHARACTERS or not password.isprintable():
        limits = f"{MIN_PASSWORD_CHARACTERS} to {MAX_PASSWORD_CHARACTERS}"
        raise InputError(f"a password must have {limits} printable characters")
    return HASHER.hash(unicodedata.normalize("NFKC", password))


def is_password_of(account: Account | None, password: str) -> bool:
    """Return whether this is the account's password. It takes as long with no account, so names cannot be probed."""
    try:
        HASHER.verify(account.password_hash if account else _decoy_hash(), unicodedata.normalize("NFKC", password))
    except (VerificationError, InvalidHashError):
        return False
    return account is not None


@cache
def _decoy_hash() -> str:
    return HASHER.hash("")
