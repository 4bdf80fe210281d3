"""The one door to a session. A password, a link and single sign-on all lead here, so none skips the second factor."""

from dataclasses import asdict, dataclass
from time import time

from django.conf import settings
from django.contrib.auth import login, logout
from django.http import HttpRequest
from django.urls import reverse
from django.utils.crypto import constant_time_compare
from django.utils.http import url_has_allowed_host_and_scheme

from workspace.access import sign_in as rules
from workspace.models import User

SIGNED_OUT = "signed_out"  # in a session: the provider must ask who this is, or "Not you?" would lead in a circle
_KEY = "waiting_for_second_factor"
_WAIT_SECONDS = 600


@dataclass(frozen=True)
class Waiting:
    """Someone who has passed the first step. They are not signed in."""

    user_id: int
    auth_hash: str  # whatever ends their sessions ends this too
    since: float
    destination: str


def begin(request: HttpRequest, user: User, destination: str = "") -> str:
    """The user has passed the first step. Returns where their browser goes next."""
    rules.require_current(user)
    if not url_has_allowed_host_and_scheme(destination, {request.get_host()}, request.is_secure()):
        destination = settings.LOGIN_REDIRECT_URL
    if not rules.needs_second_factor(user):
        finish(request, user)
        return destination
    logout(request)  # for a new session key, and so that nobody else stays signed in meanwhile
    request.session[_KEY] = asdict(Waiting(user.pk, user.get_session_auth_hash(), time(), destination))
    return reverse("second_step")


def waiting(request: HttpRequest) -> tuple[User, str] | None:
    """Who owes a second factor in this browser, and where they were going."""
    if _KEY not in request.session:
        return None
    found = Waiting(**request.session[_KEY])
    user = User.objects.filter(pk=found.user_id).first()
    if user is None or not user.is_current or time() - found.since > _WAIT_SECONDS:
        return None
    return (user, found.destination) if constant_time_compare(user.get_session_auth_hash(), found.auth_hash) else None


def finish(request: HttpRequest, user: User) -> None:
    request.session.pop(_KEY, None)
    request.session.pop(SIGNED_OUT, None)
    login(request, user, "django.contrib.auth.backends.ModelBackend")
