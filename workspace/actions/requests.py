"""Asking for access, and answering. Whoever asks learns nothing of whether the resource exists."""

import threading
from datetime import datetime, timedelta

from django.conf import settings
from django.db import connection, transaction
from django.utils import timezone

from workspace.access import Principal
from workspace.access import requests as rules
from workspace.access.restrictions import WHOLE, Restriction
from workspace.errors import Invalid, Limit, NotFound
from workspace.lakehouse import names
from workspace.models import AccessRequest, Level, Resource

from . import ends, grants, mail
from .base import change, clean_line, clean_text, record

Status = AccessRequest.Status
MAX_DAYS = 3650
_KEPT_DAYS = 365
_FORMS = "Name a layer (raw), a table (raw.orders) or a volume (raw/contracts)."


def _clean_name(text: str) -> str:
    """By its form alone."""
    name = clean_line(text, "The resource", 300).replace('"', "").replace("`", "")
    separator = "/" if "/" in name else "."
    parts = [part.strip() for part in name.strip("/").split(separator)]
    if len(parts) > 2:
        raise Invalid(_FORMS)
    try:
        return separator.join(names.clean(part, "resource") for part in parts)
    except Invalid:
        raise Invalid(_FORMS) from None


def ask(
    actor: Principal, resource: str, reason: str, level: Level = Level.VIEWER, days: int | None = None
) -> AccessRequest:
    """It takes the place of the member's open request for the same name, if they have one."""
    name, reason = _clean_name(resource), clean_text(reason, "The reason", 1000)
    if not reason:
        raise Invalid("Give a reason: someone has to decide by it.")
    if not level:
        raise Invalid("The level must be viewer, editor or manager.")
    if days is not None and not 1 <= days <= MAX_DAYS:
        raise Invalid(f"days must be between 1 and {MAX_DAYS:,}. Leave it out to ask for access with no end.")
    with change(actor) as actor:
        user = rules.require_ask(actor)
        recent = rules.own(actor).filter(made_at__gt=timezone.now() - timedelta(days=1))
        if recent.count() >= settings.NEKT_DAILY_REQUESTS:
            raise Limit(f"You have made {settings.NEKT_DAILY_REQUESTS} requests within a day (NEKT_DAILY_REQUESTS).")
        repeated = [
            one for one in rules.own(actor).filter(status=Status.REQUESTED) if names.key(one.name) == names.key(name)
        ]
        for earlier in repeated:
            _close(earlier, Status.WITHDRAWN, "A later request took its place.")
        request = AccessRequest(user=user, name=name, level=level, days=days, reason=reason)
        request.token_name = actor.token.name if actor.token else ""
        if found := rules.named(name):
            setattr(request, found.kind, found)
        request.save()
        record(actor, "request.create", name, level=level.slug, days=days)
        if settings.NEKT_EMAIL_URL and not repeated:  # in the background, since the work depends on what exists
            transaction.on_commit(threading.Thread(target=_tell_deciders, args=[request], daemon=True).start)
    return request


def _inbox_url() -> str:
    return f"{settings.NEKT_BASE_URL}/workspace/requests/"


def _tell_deciders(request: AccessRequest) -> None:
    """The reason stays out of the email: an agent may have written it, and a mail program would make links of it."""
    try:
        addresses = [user.email for user in rules.deciders(request.resource, request.user)]
    finally:
        connection.close()
    asked = f"{request.user} asks for {request.wanted.label} on {request.name}"
    for address in addresses:
        mail.send(address, asked, f"{asked}. Read the reason, and approve or decline:\n\n{_inbox_url()}\n")


def _close(request: AccessRequest, status: Status, answer: str) -> None:
    request.status, request.answer, request.decided_at = status, answer, timezone.now()
    request.save(update_fields=["status", "answer", "decided_at"])


def _answer(actor: Principal, request: AccessRequest, status: Status, answer: str) -> None:
    _close(request, status, answer)
    verb = "approve" if status == Status.APPROVED else "decline"
    record(actor, f"request.{verb}", request.name, user=request.user.email, answer=answer)
    subject = f"Your request for {request.name} was {status.value}"
    transaction.on_commit(lambda: mail.send(request.user.email, subject, f"{answer}\n\n{_inbox_url()}?tab=own\n"))


def resource_of(request: AccessRequest) -> Resource:
    """For those who decide."""
    if request.resource is None:
        raise Invalid(f"There is no {request.name}, so this request can only be declined.")
    return request.resource


def approve(
    actor: Principal,
    request: AccessRequest,
    level: Level,
    restriction: Restriction = WHOLE,
    ends_at: datetime | None = None,
) -> None:
    with change(actor) as actor:
        request = rules.to_decide(actor, request.pk)
        if not level:
            raise Invalid("The level must be viewer, editor or manager.")
        resource = resource_of(request)
        grants.set_grant(actor, resource, request.user, level, restriction, ends_at)
        granted = f"Restricted {level.label}" if restriction else level.label
        _answer(actor, request, Status.APPROVED, f"{granted} on {resource}{ends.until(ends_at)}.")


def decline(actor: Principal, request: AccessRequest, reason: str) -> None:
    """Its maker is not told who declined: that would tell a resource with Managers from one that does not exist."""
    with change(actor) as actor:
        request = rules.to_decide(actor, request.pk)
        if not (reason := clean_text(reason, "The reason", 1000)):
            raise Invalid("Give a reason for declining.")
        _answer(actor, request, Status.DECLINED, reason)


def withdraw(actor: Principal, pk: object) -> None:
    with change(actor) as actor:
        request = rules.own(actor).filter(rules.by_id(pk), status=Status.REQUESTED).first()
        if request is None:
            raise NotFound("The request was not found. It may have been answered already.")
        _close(request, Status.WITHDRAWN, "")
        record(actor, "request.withdraw", request.name)


def forget_old() -> None:
    AccessRequest.objects.filter(made_at__lt=timezone.now() - timedelta(days=_KEPT_DAYS)).delete()
