import io
import json
import logging
import secrets
from datetime import datetime

from nekt.logs import HideSecrets
from tests.support import manage, new_token, own_workspace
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


def test_json_logs_are_one_object_a_line_with_secrets_hidden(tmp_path):
    secret = secrets.token_hex(20)
    code = f"""
import logging, warnings
warnings.warn("old {secret}")
try:
    raise ValueError("{secret}")
except ValueError:
    logging.getLogger("probe").exception("two %s", 'lines\\n"quoted"')
"""
    written = manage("shell", "-c", code, env=own_workspace(tmp_path, NEKT_LOG_FORMAT="json")).stderr
    warning, error = map(json.loads, written.splitlines())
    assert secret not in written and "old [hidden]" in warning["message"]
    assert (error["level"], error["logger"], error["message"]) == ("ERROR", "probe", 'two lines\n"quoted"')
    assert error["traceback"].endswith("ValueError: [hidden]") and datetime.fromisoformat(error["time"]).tzinfo
