"""Who is asking, and the role that each route needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import current_app, g, request
from flask_login import UserMixin

from wearwatch.depot.accounts import ROLES, Role

READ_METHODS = "GET", "HEAD", "OPTIONS"

View = TypeVar("View", bound=Callable[..., Any])


@dataclass(eq=False)
class Person(UserMixin):  # type: ignore[misc]
    """Whoever has been let in. The token's holder, and anybody at a depot with no token or accounts, has no name."""

    role: Role
    name: str | None = None
    session_id: str | None = None  # None unless they have signed in

    def get_id(self) -> str | None:
        return self.session_id


def person() -> Person | None:
    """Return whoever makes this request, or None if they have not been let in."""
    found: Person | None = g.get("person")
    return found


def signed_in_name() -> str | None:
    """Return the name of the account that makes this request, if an account does."""
    asking = person()
    return asking.name if asking else None


def may(role: Role) -> bool:
    """Return whether the request comes from this role or a higher one. Templates hide forms with it."""
    asking = person()
    return asking is not None and ROLES.index(asking.role) >= ROLES.index(role)


def needs(role: Role) -> Callable[[View], View]:
    """Return a decorator that sets the least role for a view. Unmarked, a viewer reads and an administrator changes."""

    def mark(view: View) -> View:
        view.__dict__["needed_role"] = role
        return view

    return mark


def needed_role() -> Role:
    """Return the least role that may make this request."""
    default: Role = "viewer" if request.method in READ_METHODS else "administrator"
    return getattr(current_app.view_functions.get(str(request.endpoint)), "needed_role", default)
