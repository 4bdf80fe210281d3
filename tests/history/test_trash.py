import io
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db.models import F
from django.test import Client

from tests.pipelines.helpers import query, run
from tests.support import add_group, grant, load, new_token
from workspace import access
from workspace.access import pipelines as pipeline_rules
from workspace.access import trash as rules
from workspace.actions import catalog, context, pipelines, retention, storage, tokens, trash, volumes
from workspace.errors import Forbidden, Invalid, NotFound
from workspace.models import Deletion, Table, Token, lake


def delete(name, **how):
    catalog.delete(access.operator(), access.get_resource(access.operator(), name), **how)


def listed(user):
    return [entry.name for entry in rules.entries(rules.deletions(access.for_user(user)))]


@pytest.mark.parametrize("deleted", ["raw.salaries", "raw"])
def test_what_is_in_the_trash_is_missing_for_all_and_comes_back_with_its_grants(agent, people, data, deleted):
    grant(people.member, "viewer", "raw.salaries")
    agents = [agent(people.member), agent(people.member, tables=["raw.salaries"]), agent(people.owner)]
    assert all(one.rows("select count(*) from raw.salaries") == [[2]] for one in agents)
    delete(deleted)
    for one in agents:
        assert one.code("execute_sql", sql_query="from raw.salaries") == "not_found"
        replies = [one.call(tool) for tool in ("list_layers", "list_tables", "whoami")]
        replies += [one.call("get_relevant_tables_ddl", question="pay"), one.rows("from information_schema.columns")]
        assert "salaries" not in str(replies)
    assert agents[0].names("layers") == []
    outcome = trash.undelete(access.operator(), deleted.upper(), keep=lambda outcome: False)
    assert [(str(one.user), one.after.slug) for one in outcome.gains] == [("member@example.com", "viewer")]
    assert agents[0].names("tables") == []
    trash.undelete(access.operator(), deleted)
    assert all(one.rows("select count(*) from raw.salaries") == [[2]] for one in agents)


def test_a_namesake_starts_with_no_grants_and_the_original_comes_back_under_another_name(agent, people, data):
    grant(people.member, "viewer", "raw.orders")
    member = agent(people.member)
    delete("raw.orders")
    load("raw.orders", "select 918273")
    assert member.names("tables") == []
    with pytest.raises(Invalid, match="not free"):
        trash.undelete(access.operator(), "raw.orders")
    trash.undelete(access.operator(), "raw.orders", new_name="raw.old_orders")
    assert member.names("tables") == ["raw.old_orders"]


def test_what_is_revoked_meanwhile_stays_revoked(people, data):
    group = add_group("Sales", people.member)
    grant(group, "viewer", "raw.orders")
    grant(people.member, "viewer", "raw.customers")
    secret = new_token(people.member, tables=["raw.orders", "raw.customers"])
    delete("raw.orders")
    group.delete()
    tokens.set_scope(access.for_user(people.member), Token.objects.get(), ["raw.customers"])
    assert trash.undelete(access.operator(), "raw.orders").gains == []
    assert [str(table) for table in access.tables(access.authenticate(secret))] == ["raw.customers"]


@pytest.mark.parametrize("level", ["none", "viewer", "editor", "manager"])
def test_only_managers_see_an_entry_undelete_it_or_delete_it_for_good(people, data, level):
    grant(people.member, level, "raw")
    delete("raw.orders")
    volumes.delete_file(access.operator(), "raw/contracts/terms.txt")
    delete("trusted")
    context.delete_document(access.operator(), context.create_document(access.operator(), "Terms", "Text").pk)
    member, names = access.for_user(people.member), ["raw/contracts/terms.txt", "raw.orders"]
    assert listed(people.admin) == ["Terms", "trusted", *names]
    assert listed(people.member) == (names if level == "manager" else [])
    for deletion in Deletion.objects.all():
        if level != "manager" or deletion.kind in ("layer", "document"):
            for attempt in (trash.undelete, trash.delete_for_good):
                with pytest.raises(NotFound):
                    attempt(member, str(deletion.pk))
    if level == "manager":
        trash.undelete(member, names[0])
        assert access.get_file(member, names[0]).size == 19
    assert trash.empty(member) == (level == "manager")
    assert len(listed(people.admin)) == (2 if level == "manager" else 4)


def test_a_layer_brings_back_only_what_went_with_it(people, data):
    delete("raw.salaries")
    delete("raw")
    with pytest.raises(Invalid, match="layer raw is in the trash too"):
        trash.undelete(access.operator(), "raw.salaries")
    with pytest.raises(NotFound, match="The layer raw is there"):
        trash.undelete(access.operator(), "raw.orders")
    trash.undelete(access.operator(), "raw")
    assert [table.name for table in Table.objects.filter(layer__name="raw")] == ["customers", "orders"]
    assert access.files(access.operator()).count() == 1 and listed(people.owner) == ["raw.salaries"]


def test_a_replaced_file_is_in_the_trash_and_an_editor_cannot_pass_that_by(people, data):
    grant(people.member, "editor", "raw")
    editor = access.for_user(people.member)
    for _ in range(2):
        volumes.add_file(editor, "raw/contracts", "terms.txt", io.BytesIO(b"Wrong"))
    with pytest.raises(Forbidden):
        volumes.delete_file(editor, "raw/contracts/terms.txt", for_good=True)
    trash.undelete(access.operator(), "raw/contracts/terms.txt", new_name="old.txt")
    assert (lake().root / access.get_file(editor, "raw/contracts/old.txt").path).read_text() == "Pay within 30 days."
    assert listed(people.owner) == []


@pytest.mark.parametrize("how", ["for good", "with time"])
def test_all_the_files_go_in_the_end(transactional_db, people, data, how):
    load("raw.orders")
    paths = [
        lake().root / one.path
        for one in [*access.files(access.operator()), *Table.objects.get(name="orders").parts.all()]
    ]
    delete("raw.salaries")
    delete("raw", for_good=how == "for good")
    if how == "with time":
        for days, remain in ((29, True), (1, False)):
            Deletion.objects.update(counted_from=F("counted_from") - timedelta(days=days))
            retention.apply()
            storage.tidy()
            assert [path.exists() for path in paths] == [remain] * 3
    assert not any(path.exists() for path in paths) and not Deletion.objects.exists()
    assert [table.name for table in Table.with_trash.all()] == ["customer_orders"]


def test_a_pipeline_waits_for_its_table_and_comes_back_with_its_runs(people, data):
    grant(people.member, "editor", "trusted")
    grant(people.member, "viewer", "raw.orders")
    grant(people.other, "editor", "trusted")
    pipeline, author = query(people.member, schedule="@daily"), access.for_user(people.member)
    delete("raw.orders")
    assert "raw.orders was deleted, and is in the trash" in run(people.member, pipeline).log
    trash.undelete(access.operator(), "raw.orders")
    assert run(people.member, pipeline).status == "success"
    pipelines.delete(author, "Totals")
    assert (listed(people.member), listed(people.other), list(pipeline_rules.pipelines(author))) == (["Totals"], [], [])
    trash.undelete(author, "totals", "pipeline")
    back = pipeline_rules.get_pipeline(author, "Totals")
    assert (back.runs.count(), bool(back.next_run_at)) == (2, True)


def test_a_pipeline_does_not_come_back_as_a_second_writer(people, data):
    pipelines.delete(access.for_user(people.owner), query(people.owner).slug)
    query(people.owner, name="Successor")
    with pytest.raises(Invalid, match="output of another pipeline"):
        trash.undelete(access.operator(), "Totals", "pipeline")


@pytest.mark.parametrize("surface", ["command", "rest", "page"])
def test_a_grant_on_what_is_in_the_trash_is_listed_and_can_be_revoked(people, data, client, surface):
    grant(people.member, "manager", "raw.salaries")
    delete("raw.salaries")
    load("raw.salaries")
    admin, outsider = (
        Client(headers={"Authorization": f"Bearer {new_token(one, api_access=True)}"})
        for one in (people.admin, people.other)
    )
    which = "?resource=raw.salaries&user=member@example.com"
    assert [one["in_trash"] for one in admin.get("/api/v1/grants/?user=member@example.com").json()["results"]] == [True]
    assert outsider.delete(f"/api/v1/grants/{which}").status_code == 404 and listed(people.member) == ["raw.salaries"]
    if surface == "command":
        call_command("revoke", "raw.salaries", "--user", "member@example.com")
    elif surface == "rest":
        admin.delete(f"/api/v1/grants/{which}")
    else:
        client.force_login(people.admin, "django.contrib.auth.backends.ModelBackend")
        assert "in_trash=true" in client.get(f"/workspace/members/{people.member.pk}/").text
        url = f"/workspace/permissions/grant/{which}&in_trash=true"
        client.post(url, {"level": "none", "seen": client.post(url, {"level": "none"}).context["impact"].fingerprint})
    assert listed(people.member) == []


def test_a_command_does_not_empty_the_trash_by_its_own_settings(people, data, settings):
    delete("raw.salaries")
    settings.NEKT_TRASH_DAYS = 0
    call_command("undelete", "raw.salaries")
    assert access.get_table(access.operator(), "raw.salaries").row_count == 2
