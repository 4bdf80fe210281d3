import io
import logging
import secrets

from nekt.logs import HideSecrets
from tests.support import new_token
from workspace import access
from workspace.actions import links


def test_secrets_are_hidden_in_messages_and_tracebacks(people):
    token, link = new_token(people.member), links.reset_link(access.operator(), people.member)
    handler, logger = logging.StreamHandler(io.StringIO()), logging.Logger("test")
    handler.addFilter(HideSecrets())
    logger.addHandler(handler)
    try:
        raise ValueError(f"Bearer {token} code={secrets.token_hex(15)}")
    except ValueError:
        logger.exception("Internal Server Error: %s", link)
    written = handler.stream.getvalue()
    assert "/join/[hidden]/" in written and "ValueError: Bearer [hidden] code=[hidden]" in written
