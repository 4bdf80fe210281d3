"""Limits how fast one caller can make the server store clients and tokens."""

from ipaddress import ip_address, ip_network
from time import time

from django.conf import settings

from mcpserver.models import Tally
from workspace.models.hot import hot_write

from .errors import Throttled

_COUNT = """
    INSERT INTO mcpserver_tally AS tally (caller, minute, requests) VALUES (%s, %s, 1)
    ON CONFLICT (caller) DO UPDATE SET
        requests = CASE WHEN tally.minute = excluded.minute THEN tally.requests + 1 ELSE 1 END,
        minute = excluded.minute
    RETURNING requests
"""


def admit(caller: str, what: str) -> None:
    minute, second = divmod(int(time()), 60)
    [(requests,)] = hot_write(_COUNT, [caller, minute])
    if 0 < (limit := settings.NEKT_OAUTH_RATE_LIMIT) < requests:
        raise Throttled(f"Over the limit of {limit} {what} a minute (NEKT_OAUTH_RATE_LIMIT).", 60 - second)


def admit_registration(address: str) -> None:
    admit(_network(address), "registrations")


def _network(address: str) -> str:
    """One IPv6 subscriber has a whole /64."""
    try:
        ip = ip_address(address)
    except ValueError:
        return "unknown"
    return str(ip if ip.version == 4 else ip.ipv4_mapped or ip_network((int(ip), 64), strict=False))


def forget_past() -> None:
    Tally.objects.filter(minute__lt=time() // 60).delete()
