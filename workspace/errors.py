"""Refusals that a person or an agent can act on. Pages, REST, tools and commands all show these."""


class Refusal(Exception):
    """Its text is safe to show to the caller: it names the cause, and nothing hidden."""

    code: str
    http_status: int


class NotFound(Refusal):
    """Missing or hidden: the two must look the same."""

    code, http_status = "not_found", 404

    def __init__(self, *args: object, hidden: str = "") -> None:
        super().__init__(*args)
        self.hidden = (
            hidden  # what of it does exist. It is for admins, in the activity log: never show it to the caller
        )


class Forbidden(Refusal):
    """Visible, but the level, role or token is too low."""

    code, http_status = "forbidden", 403


class Invalid(Refusal):
    code, http_status = "invalid", 400


class Limit(Refusal):
    code, http_status = "limit", 413


class Unavailable(Refusal):
    code, http_status = "unavailable", 503


class Canceled(Unavailable):
    """The caller asked to stop, or went away."""


class EngineFault(Unavailable):
    """The engine failed in a way that a damaged file can cause. `shown` is the refusal if none did."""

    def __init__(self, shown: Refusal) -> None:
        super().__init__(str(shown))
        self.shown = shown


class Unauthenticated(Forbidden):
    """The token is unknown, revoked or expired, or its user is gone."""

    http_status = 401


class RateLimited(Limit):
    http_status = 429

    def __init__(self, message: str, retry_after: int, first: bool = True) -> None:
        super().__init__(message)
        self.retry_after = retry_after
        self.first = first  # of this minute's refusals


def failure(code: str, text: str) -> dict[str, str]:
    """A refusal as tools, REST and `/mcp` all report it."""
    return {"status": "failed", "code": code, "error": text}


BY_CODE = {kind.code: kind for kind in (NotFound, Forbidden, Invalid, Limit, Unavailable)}
