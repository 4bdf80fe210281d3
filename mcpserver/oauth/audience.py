"""The addresses that mean this server. Whichever a client uses, its token is for `access.mcp_url()`."""

from urllib.parse import urlsplit

from django.conf import settings


def _origins() -> list[str]:
    """More than one on loopback, where people type localhost and 127.0.0.1 interchangeably."""
    base = urlsplit(settings.NEKT_BASE_URL)
    port = f":{base.port}" if base.port else ""
    return [f"{base.scheme}://{host}{port}" for host in settings.ALLOWED_HOSTS]


def origin(host: str) -> str:
    """This server as the client spelled it: a client refuses metadata that spells it otherwise."""
    spelled = (one for one in _origins() if one.endswith(f"//{host.lower()}"))
    return next(spelled, settings.NEKT_BASE_URL)


def is_ours(resource: str) -> bool:
    scheme = settings.NEKT_BASE_URL.partition(":")[0]
    site = resource.removesuffix("/").removesuffix("/mcp").lower()
    return site.removesuffix(":443" if scheme == "https" else ":80") in _origins()
