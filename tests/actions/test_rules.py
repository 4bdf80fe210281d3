from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from django.contrib.sessions.models import Session
from django.db import connection
from django.utils import timezone

from tests.support import add_group, add_user, grant, load
from workspace import access
from workspace.actions import catalog, grants, groups, members, retention, settings, storage, volumes
from workspace.actions.base import change
from workspace.errors import Forbidden, Invalid, NotFound, Refusal
from workspace.models import Event, Garbage, Level, Table, User, lake


def test_grants_are_guardians_and_leave_an_audit_row(people, data):
    admin = access.for_user(people.admin)
    table = access.get_table(admin, "raw.orders")
    grants.set_grant(admin, table, add_group("Sales", people.member), Level.EDITOR)
    assert people.member.has_perm("workspace.editor", table)
    assert not people.other.has_perm("workspace.editor", table)
    event = Event.objects.first()
    assert (event.actor, event.action, event.target) == ("admin@example.com", "grant.set", "raw.orders")
    assert event.detail == {"group": "Sales", "before": "none", "after": "editor"}


def test_a_manager_grants_viewer_and_editor_to_others_and_nothing_more(people, data):
    grant(people.member, "manager", "raw.orders")
    grant(people.admin, "manager", "raw.orders")
    manager = access.for_user(people.member)
    table = access.get_table(manager, "raw.orders")
    for level in (Level.VIEWER, Level.EDITOR, Level.NONE):
        grants.set_grant(manager, table, people.other, level)
    for resource, holder, level in [
        (table, people.other, Level.MANAGER),
        (table, people.admin, Level.NONE),
        (table.layer, people.other, Level.VIEWER),
    ]:
        with pytest.raises(Forbidden):
            grants.set_grant(manager, resource, holder, level)


def test_starter_makes_everyone_manager_but_keeps_grants_and_roles(people, data):
    grant(people.member, "viewer", "trusted")
    with pytest.raises(Forbidden):
        settings.set_plan(access.for_user(people.admin), "starter")
    settings.set_plan(access.for_user(people.owner), "starter")
    member = access.for_user(people.member)
    raw = access.get_layer(member, "raw", Level.MANAGER)
    with pytest.raises(Forbidden, match="yourself"):
        grants.set_grant(member, raw, people.member, Level.EDITOR)
    with pytest.raises(Forbidden):
        catalog.create_layer(member, "mine")
    settings.set_plan(access.operator(), "growth")
    assert list(map(str, access.layers(member.refreshed()))) == ["trusted"]


def test_a_layers_grant_covers_later_tables_and_a_tables_reveals_only_the_layers_name(people, data):
    catalog.describe(access.operator(), access.get_layer(access.operator(), "raw"), "Holds the salaries.")
    grant(people.member, "viewer", "raw")
    grant(people.other, "editor", "raw.orders")
    load("raw.later")
    member, other = access.for_user(people.member), access.for_user(people.other)
    raw = access.get_table(member, "raw.later").layer
    assert (access.describe(member, raw), access.describe(other, raw)) == ("Holds the salaries.", "")
    assert catalog.table_to_write(other, "raw.orders").pk
    refusals = set()
    for name in ("raw.salaries", "raw.missing"):
        with pytest.raises(Forbidden) as refused:
            catalog.table_to_write(other, name)
        refusals.add(str(refused.value))
    assert len(refusals) == 1
    with pytest.raises(NotFound):
        volumes.create_volume(other, "trusted/files")


def test_only_owners_touch_owners_and_the_last_one_stays(people):
    admin, owner = access.for_user(people.admin), access.for_user(people.owner)
    for attempt in (
        lambda: members.set_role(admin, people.admin, "owner"),
        lambda: members.set_role(admin, people.owner, "member"),
        lambda: members.set_active(admin, people.owner, False),
        lambda: members.add_member(admin, "new@example.com", "owner"),
    ):
        with pytest.raises(Forbidden):
            attempt()
    for attempt in (
        lambda: members.set_role(owner, people.owner, "admin"),
        lambda: members.set_active(owner, people.owner, False),
    ):
        with pytest.raises(Invalid, match="last owner"):
            attempt()
    members.set_role(owner, people.admin, "owner")
    members.set_role(owner, people.owner, "member")
    with pytest.raises(Forbidden):  # the principal in hand still says owner
        members.set_role(owner, people.owner, "owner")


@pytest.mark.parametrize("themselves", [True, False])
def test_two_owners_cannot_both_go_at_once(transactional_db, themselves):
    owners, start = [add_user(name, "owner") for name in ("first", "second")], Barrier(2)

    def demote(index):
        actor = access.for_user(owners[index])
        start.wait()
        try:
            members.set_role(actor, User.objects.get(pk=owners[index if themselves else 1 - index].pk), "member")
        except Refusal:
            return "refused"
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as threads:
        for _ in range(5):
            User.objects.update(role="owner")
            assert set(threads.map(demote, (0, 1))) == {None, "refused"}
            assert User.objects.filter(role="owner").count() == 1


def test_all_holds_everyone_and_cannot_be_changed(people):
    operator, everyone = access.operator(), access.get_group("all")
    assert everyone.user_set.count() == 4
    for attempt in (
        lambda: groups.rename_group(operator, everyone, "Most"),
        lambda: groups.delete_group(operator, everyone),
        lambda: groups.change_members(operator, everyone, remove=[people.member]),
        lambda: groups.create_group(operator, "ALL"),
    ):
        with pytest.raises(Invalid):
            attempt()


def test_an_old_version_goes_only_once_no_query_can_be_reading_it(db, monkeypatch):
    monkeypatch.setattr("django.conf.settings.NEKT_HISTORY_DAYS", 0)
    old = lake().root / load("raw.t").path
    new = lake().root / load("raw.t").path
    retention.apply()
    storage.tidy()
    assert old.exists()
    Garbage.objects.update(delete_after=timezone.now())
    storage.tidy()
    assert new.exists() and not old.exists()


def test_a_file_whose_transaction_never_committed_is_taken_away(db):
    with pytest.raises(Invalid), change(access.operator()):
        path = lake().root / load("raw.t").path
        raise Invalid("A later step failed.")
    assert path.exists() and not Table.objects.exists()
    storage.tidy()
    assert not path.parent.exists()


def test_only_expired_sessions_are_cleared(db):
    for key, days in {"old": -1, "live": 1}.items():
        Session.objects.create(pk=key, expire_date=timezone.now() + timedelta(days=days))
    storage.tidy()
    assert Session.objects.get().pk == "live"


def test_activity_is_kept_for_the_retention_time(people):
    Event.objects.filter(target="owner@example.com").update(at=timezone.now() - timedelta(days=91))
    settings.change_settings(access.operator(), retention_days=0)
    storage.tidy()
    assert Event.objects.filter(action="member.add").count() == 4
    settings.change_settings(access.operator(), retention_days=90)
    storage.tidy()
    assert Event.objects.filter(action="member.add").count() == 3
