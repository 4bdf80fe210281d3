"""The secrets that are stored under the data folder's key."""

from collections.abc import Iterator

from workspace.models import sealing
from workspace.models.running import Webhook
from workspace.models.sources import Source

from .findings import Finding, fault, ok


def sealed() -> Iterator[Finding]:
    lost = [
        fault(f"The password of the source {source} was stored under another key.", "Enter it on the source's page.")
        for source in Source.objects.all()
        if source.needs_password
    ]
    if any(sealing.unseal(hook.sealed_secret) is None for hook in Webhook.objects.all()):
        lost.append(fault("The webhook was stored under another key.", "Set it again, on the Settings page."))
    yield from lost or [ok("Every stored secret can be read.")]
