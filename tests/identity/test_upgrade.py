"""Those who could sign in on a release still can."""

import shutil
import sqlite3
from contextlib import closing

from tests import support

# Of `support.PASSWORD`, as release 0.1.0 stored it.
HASH = "pbkdf2_sha256$1000000$zMIKNBATeVjKeFQ0Wz4qVk$/L65HfSdxJZdcgvXmR+nMD+rVjhgNRF+owA+PbwF2p4="
SIGN_IN = """
import os, sys
sys.path.insert(0, sys.argv[1])
os.environ["DJANGO_SETTINGS_MODULE"] = "nekt.settings"
import django
django.setup()
from django.test import Client
from workspace.management.base import prepare
prepare()
client = Client(headers={"Host": "127.0.0.1"})
client.post("/login/", {"username": sys.argv[2], "password": sys.argv[3]})
print(client.get("/catalog/").status_code)
"""


def test_an_upgrade_keeps_every_account_and_its_password_works(tmp_path):
    shutil.unpack_archive(support.ROOT / "tests/release/stored/0.1.0/folder.zip", tmp_path / "data")
    (script := tmp_path / "sign_in.py").write_text(SIGN_IN)
    accounts = "SELECT email, password, is_active, role, sign_outs FROM workspace_user ORDER BY is_active DESC, id"
    with closing(sqlite3.connect(tmp_path / "data/workspace.sqlite3", isolation_level=None)) as database:
        email = database.execute(accounts).fetchall()[0][0]
        database.execute("UPDATE workspace_user SET password = ? WHERE email = ?", [HASH, email])
        before = database.execute(accounts).fetchall()
        done = support.run_script(
            script, support.ROOT, email, support.PASSWORD, env=support.in_folder(tmp_path / "data")
        )
        assert done.stdout.strip() == "200", done.stderr
        assert database.execute(accounts).fetchall() == before
