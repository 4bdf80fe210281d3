"""Where a source is. No message here quotes a URL, which may hold a password."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from workspace.errors import Invalid


class Kind(NamedTuple):
    label: str
    module: str  # in this package
    port: int | None
    options: tuple[str, ...]
    has_cursors: bool = True


KINDS = {
    "postgresql": Kind("PostgreSQL", "postgres", 5432, ("sslmode", "sslrootcert", "schema")),
    "mysql": Kind("MySQL or MariaDB", "mysql", 3306, ("sslmode", "sslrootcert")),
    "s3": Kind("S3 files", "s3", None, ("endpoint", "region"), has_cursors=False),
}
TLS_MODES = ("prefer", "require", "verify-ca", "verify-full", "disable")
_OTHER_SCHEMES = {"postgres": "postgresql", "mariadb": "mysql"}
_OTHER_OPTIONS = {"endpoint_url": "endpoint", "endpoint_override": "endpoint", "ssl-mode": "sslmode"}
_OTHER_MODES = {
    "preferred": "prefer",
    "required": "require",
    "verify_ca": "verify-ca",
    "verify_identity": "verify-full",
    "disabled": "disable",
}
_HOST = re.compile(r"\w[\w.-]*|[0-9a-fA-F:.]+")
_SHAPE = "Write it as postgresql://user:password@host:5432/database, mysql://… or s3://key:secret@bucket/prefix."


@dataclass(frozen=True)
class Address:
    kind: str
    host: str  # or the bucket
    port: int | None = None
    database: str = ""  # or the prefix
    user: str = ""  # or the access key's id
    password: str = field(default="", repr=False)
    options: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        kind = KINDS[self.kind]
        if not _HOST.fullmatch(self.host) or len(self.host) > 253:
            raise Invalid("The host or bucket is missing, or is not a name.")
        if self.port is not None and not 0 < self.port < 2**16:
            raise Invalid("The port must be a number from 1 to 65535.")
        if self.port and not kind.port:
            raise Invalid("A bucket has no port. Name the store's address apart, as in ?endpoint=https://host:9000.")
        if kind.port and not (self.database and self.user):
            raise Invalid(f"The connection needs a user and a database. {_SHAPE}")
        texts = [self.database, self.user, self.password, *self.options.values()]
        if not all(text.isprintable() and len(text) <= 2000 for text in texts):
            raise Invalid("Each part of the connection must be up to 2,000 printable characters.")
        if self.options.keys() - set(kind.options):
            raise Invalid(f"The URL has an unknown option. Those of {kind.label} are {', '.join(kind.options)}.")
        if self.tls not in TLS_MODES:
            raise Invalid(f"sslmode must be one of {', '.join(TLS_MODES)}.")
        if "endpoint" in self.options and not re.fullmatch(r"https?://[\w.:\[\]-]+/?", self.options["endpoint"]):
            raise Invalid("The endpoint must look like https://host:9000, with no path or password.")

    @property
    def tls(self) -> str:
        return self.options.get("sslmode", "prefer")

    @property
    def url(self) -> str:
        """Without the password."""
        user = f"{quote(self.user, safe='')}@" if self.user else ""
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = f":{self.port}" if self.port else ""
        query = f"?{urlencode(sorted(self.options.items()), safe=':/')}" if self.options else ""
        return f"{self.kind}://{user}{host}{port}/{quote(self.database)}{query}"

    def scrub(self, message: object) -> str:
        """A driver's message as one line, fit for a log."""
        text = str(message).replace(self.password, "***") if self.password else str(message)
        return "".join(letter for letter in " ".join(text.split()) if letter.isprintable())[:500]


def parse(url: str) -> Address:
    scheme, _, rest = url.strip().partition("://")
    kind = _OTHER_SCHEMES.get(scheme.lower(), scheme.lower())
    if kind not in KINDS:
        raise Invalid(f"The URL is not that of a source. {_SHAPE}")
    # Passwords are pasted as they are. Cut at a / or # in one, its pieces would be stored as the host or the database.
    credentials, _, place = rest.rpartition("@")
    user, _, password = credentials.partition(":")
    if re.search(r"[/?]", user):
        raise Invalid("The URL has an @ after the host. Write it as %40.")
    try:
        parts = urlsplit(f"//{place}")
        port = parts.port
    except ValueError:
        raise Invalid(f"The URL's host or port is not valid. {_SHAPE}") from None
    options = {_OTHER_OPTIONS.get(name.lower(), name.lower()): value for name, value in parse_qsl(parts.query)}
    if mode := options.get("sslmode", "").lower():
        options["sslmode"] = _OTHER_MODES.get(mode, mode)
    password = options.pop("password", unquote(password))
    return Address(kind, parts.hostname or "", port, unquote(parts.path).lstrip("/"), unquote(user), password, options)
