"""Word of a failed run: by email to its author, and to the workspace's webhook."""

import base64
import hmac
import json
import logging
import secrets
import time
from datetime import timedelta
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import send_mail
from django.utils import timezone

from workspace.access import Principal
from workspace.access import sources as rules
from workspace.errors import Invalid, NotFound, Unavailable
from workspace.models import Role, User, sealing
from workspace.models.pipelines import Pipeline
from workspace.models.running import Attempt, Notice, Webhook
from workspace.models.sources import Source

from .base import change, locked, record

logger = logging.getLogger(__name__)
_WAITS = (60, 300, 1800, 7200)  # seconds before each further try
_SECRET_PREFIX = "whsec_"


def tell_of_failure(owner: Pipeline | Source, run: Attempt, cause: str) -> None:
    """Inside a change. A cause may quote data, so only the author gets it, who had access to that."""
    if isinstance(owner, Pipeline):
        author, path = owner.version.author, f"/pipelines/{owner.slug}/runs/{run}/"
    else:
        author, path = owner.author, f"/sources/{owner.name.replace(' ', '%20')}/syncs/{run}/"
    subject, link = f"The {owner.kind} {owner.name} failed", settings.NEKT_BASE_URL + path
    if settings.NEKT_EMAIL_URL:
        is_reachable = author and author.is_active and (isinstance(owner, Pipeline) or author.role != Role.MEMBER)
        people = [author] if author and is_reachable else User.objects.filter(role=Role.OWNER, is_active=True)
        body = f"{cause[:2000]}\n\n{link}\n\nYou will not be told again until it has succeeded.\n"
        Notice.objects.bulk_create([Notice(email=one.email, subject=subject, body=body) for one in people])
    if Webhook.objects.exists():
        facts = {"name": owner.name, "run_id": str(run), "author": author.email if author else None, "url": link}
        Notice.objects.create(subject=subject, body=_payload(f"{owner.kind}.failed", f"{subject}: {link}", facts))


def _payload(kind: str, text: str, facts: dict[str, str | None]) -> str:
    return json.dumps({"type": kind, "timestamp": f"{timezone.now():%Y-%m-%dT%H:%M:%SZ}", "text": text, "data": facts})


def webhook(actor: Principal) -> Webhook | None:
    rules.require_manage(actor)
    return Webhook.objects.first()


def set_webhook(actor: Principal, url: str) -> str:
    """The new signing secret, which is not shown again."""
    rules.require_manage(actor)
    try:
        parts = urlsplit(url := url.strip())
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not (is_valid and url.isprintable() and " " not in url and len(url) <= 2000):
        raise Invalid("The webhook must be an http or https address, such as https://hooks.example.com/nekt.")
    secret = _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    with change(actor) as actor:
        rules.require_manage(actor)
        Webhook.objects.all().delete()
        host = str(parts.hostname)[:300]
        Webhook.objects.create(host=host, sealed_url=sealing.seal(url), sealed_secret=sealing.seal(secret))
        record(actor, "webhook.set", host)
    return secret


def remove_webhook(actor: Principal) -> None:
    with change(actor) as actor:
        if found := webhook(actor):
            record(actor, "webhook.remove", found)
            found.delete()
            Notice.objects.filter(email="").delete()


def test_webhook(actor: Principal) -> None:
    if (found := webhook(actor)) is None:
        raise NotFound("There is no webhook.")
    if problem := _post(found, Notice(body=_payload("test", "A test of the workspace's webhook.", {}))):
        raise Unavailable(f"The test was not delivered. {problem}")


def _post(hook: Webhook, notice: Notice) -> str:
    """What went wrong, if anything."""
    import httpx2

    url, secret = sealing.unseal(hook.sealed_url), sealing.unseal(hook.sealed_secret)
    problem = "It was stored under another secret_key, as after a restore. Set it again."
    if url and secret:
        headers = {"webhook-id": str(notice.uid), "webhook-timestamp": str(int(time.time()))}
        signed = ".".join([*headers.values(), notice.body]).encode()
        signature = hmac.digest(base64.b64decode(secret.removeprefix(_SECRET_PREFIX)), signed, "sha256")
        headers["webhook-signature"] = f"v1,{base64.b64encode(signature).decode()}"
        headers["content-type"] = "application/json"
        try:
            # A bare transport follows no redirect, and does not log the address.
            with httpx2.HTTPTransport() as transport:
                limits = {"timeout": httpx2.Timeout(10).as_dict()}
                request = httpx2.Request("POST", url, content=notice.body, headers=headers, extensions=limits)
                status = transport.handle_request(request).status_code
            problem = "" if 200 <= status < 300 else f"It answered with status {status}."
        except (httpx2.HTTPError, httpx2.InvalidURL, UnicodeError) as error:
            problem = f"It could not be reached ({type(error).__name__})."
    result = f"{timezone.now():%Y-%m-%d %H:%M} UTC: {problem or 'Delivered.'}"
    Webhook.objects.filter(pk=hook.pk).update(last_result=result)
    return problem


def _send(notice: Notice) -> str:
    if not notice.email:
        hook = Webhook.objects.first()
        return _post(hook, notice) if hook else ""
    try:
        send_mail(notice.subject, notice.body, None, [notice.email])
    except (OSError, UnicodeError) as error:
        return f"The mail server did not take it ({type(error).__name__})."
    return ""


def deliver_due() -> None:
    """Each notice is put off before it is sent. So one worker alone sends it, and a crash does not lose it."""
    while (due := Notice.objects.filter(due_at__lte=timezone.now()).order_by("pk")).exists():
        with locked():
            if (notice := due.first()) is None:
                return
            notice.due_at = timezone.now() + timedelta(seconds=_WAITS[min(notice.tries, len(_WAITS) - 1)])
            notice.tries += 1
            notice.save()
        if problem := _send(notice):
            logger.warning("A notice of a failed run was not delivered. %s", problem)
        if not problem or notice.tries > len(_WAITS):
            notice.delete()
