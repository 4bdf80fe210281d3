"""Refusals in OAuth's own shape: an `error` code and an `error_description`."""

from oauthlib.oauth2 import OAuth2Error


class Refused(OAuth2Error):
    def __init__(self, error: str, description: str, status_code: int = 400) -> None:
        self.error = error
        super().__init__(description, status_code=status_code)


class Throttled(Refused):
    def __init__(self, description: str, retry_after: int) -> None:
        super().__init__("too_many_requests", description, 429)
        self.retry_after = retry_after

    @property
    def headers(self) -> dict[str, str]:
        return {"Retry-After": str(self.retry_after)}
