"""A cached verdict is trusted only while this workspace's own triggers stand."""

import psycopg
import pytest
from django.db import connection

from tests.support import grant, manage, new_token, own_workspace, post, runmcp
from workspace import access
from workspace.errors import Unauthenticated
from workspace.models import revision

DEACTIVATE = "UPDATE workspace_user SET is_active = false"


def test_two_workspaces_in_one_database_each_notice_their_own_revokes(postgres, tmp_path):
    url, _ = postgres
    with psycopg.connect(url, autocommit=True) as database:
        for role in ("first", "second"):
            database.execute(f"CREATE ROLE {role} LOGIN; CREATE SCHEMA AUTHORIZATION {role}")
            env = own_workspace(tmp_path / role, DATABASE_URL=url.replace("nekt@", f"{role}@"))
            manage("adduser", "member@example.com", env=env)
        secret = manage("createtoken", "member@example.com", env=env).stdout.strip()
        with runmcp(env, log=tmp_path / "log") as server:

            def status():
                return post(server.url, secret, "whoami").status_code

            assert status() == 200
            # By hand, from a session that has the other workspace on its path and poses as replication.
            database.execute("SET search_path = first; SET session_replication_role = replica")
            database.execute("UPDATE second.workspace_user SET is_active = false")
            assert status() == 401
            database.execute("UPDATE second.workspace_user SET is_active = true; SET search_path = second")
            assert status() == 200
            database.execute(f"ALTER TABLE workspace_user DISABLE TRIGGER USER; {DEACTIVATE}")
            assert status() == 401


def by_hand(sql):
    connection.cursor().execute(sql)


@pytest.fixture
def secret(transactional_db, people):
    yield new_token(people.member)
    revision.create_triggers(connection)


@pytest.mark.parametrize("called_meanwhile", [True, False])
def test_a_revoke_holds_when_the_triggers_go_under_a_running_server(secret, called_meanwhile):
    assert access.authenticate(secret) is access.authenticate(secret)
    revision.drop_triggers(connection)
    if called_meanwhile:
        access.authenticate(secret)
    by_hand(DEACTIVATE)
    with pytest.raises(Unauthenticated):
        access.authenticate(secret)


def test_a_trigger_that_was_away_between_two_calls_is_noticed(secret):
    access.authenticate(secret)
    name = "workspace_user_on_update"
    if connection.vendor == "sqlite":
        [(away, back)] = connection.cursor().execute(
            f"SELECT 'DROP TRIGGER {name}', sql FROM sqlite_master WHERE name = '{name}'"
        )
    else:
        away, back = (f"ALTER TABLE workspace_user {how} TRIGGER {name}" for how in ("DISABLE", "ENABLE ALWAYS"))
    for sql in (away, DEACTIVATE, back):
        by_hand(sql)
    assert revision.triggers_are_in_place(connection)
    with pytest.raises(Unauthenticated):
        access.authenticate(secret)


def test_missing_triggers_are_made_again(secret, people, data):
    revision.drop_triggers(connection)
    assert access.authenticate(secret) is not access.authenticate(secret)
    revision.repair()
    assert access.authenticate(secret) is access.authenticate(secret)
    grant(people.member, "viewer", "raw.orders")
    assert access.tables(access.authenticate(secret)).count() == 1
