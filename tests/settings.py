"""The product's settings, in a throw-away data folder and on a free port."""

import atexit
import os
import shutil
import socket
import tempfile

for name in [name for name in os.environ if name.startswith("NEKT_") and not name.startswith("NEKT_TEST_")]:
    del os.environ[name]
# Tests never touch the database of DATABASE_URL: they take theirs from NEKT_TEST_DATABASE_URL.
os.environ["DATABASE_URL"] = os.environ.get("NEKT_TEST_DATABASE_URL", "")
os.environ["NEKT_DATA_DIR"] = tempfile.mkdtemp(prefix="nekt-test-")
atexit.register(shutil.rmtree, os.environ["NEKT_DATA_DIR"], ignore_errors=True)
LISTENER = socket.create_server(("127.0.0.1", 0))
os.environ["NEKT_BASE_URL"] = f"http://127.0.0.1:{LISTENER.getsockname()[1]}"

from nekt.settings import *  # noqa: E402, F403
from nekt.settings import DATABASES, NEKT_DATA_DIR  # noqa: E402

PASSWORD_HASHERS = [
    "django.contrib.auth.hashers.MD5PasswordHasher",
    "django.contrib.auth.hashers.PBKDF2PasswordHasher",
]
WHITENOISE_AUTOREFRESH = True  # or each test's client would list all static files first
if not os.environ["DATABASE_URL"]:
    DATABASES["default"]["TEST"] = {"NAME": f"{NEKT_DATA_DIR}/test.sqlite3"}  # a file, for other processes
