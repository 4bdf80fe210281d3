import json
from collections import Counter
from io import StringIO

import pytest
from django.core.handlers.wsgi import WSGIHandler
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.db import close_old_connections
from django.test import Client
from scim2_client.engines.wsgi import WSGISCIMClient
from scim2_tester import Status, check_server
from scim2_tester.utils import ResourceManager

from tests import support
from tests.identity.helpers import signed_in, with_password
from workspace import access
from workspace.actions import ends, links, members, sign_in
from workspace.models import Event, Group, User

USER, GROUP = (f"urn:ietf:params:scim:schemas:core:2.0:{kind}" for kind in ("User", "Group"))
ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
OFF, ON = ({"op": "replace", "path": "active", "value": value} for value in (False, True))


class Provider:
    def __init__(self, secret):
        self.headers = {"Authorization": f"Bearer {secret}"}

    def send(self, method, path, body=None):
        text = "" if body is None else json.dumps(body)
        return Client().generic(method, f"/scim/v2/{path}", text, "application/scim+json", headers=self.headers)

    def patch(self, path, *operations):
        body = {"schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": operations}
        return self.send("PATCH", path, body)

    def add(self, user_name, **fields):
        return self.send("POST", "Users", {"schemas": [USER], "userName": user_name, **fields})

    def find(self, kind, **query):
        return Client().get(f"/scim/v2/{kind}", query, headers=self.headers).json()


@pytest.fixture
def scim(db):
    return Provider(sign_in.create_scim_token(access.operator(), "Provider")[1])


def at(user):
    return f"Users/user-{user.pk}"


def fresh(user):
    return User.objects.get(pk=user.pk)


def rest(secret, method="GET", path="layers/"):
    return Client().generic(method, f"/api/v1/{path}", headers={"Authorization": f"Bearer {secret}"})


def test_scim2_tester_passes(scim, settings, monkeypatch):
    clean_up = ResourceManager.cleanup

    def clean_up_once(manager):  # or after each check it deletes again all that it has ever made
        clean_up(manager)
        manager.resources.clear()

    monkeypatch.setattr(ResourceManager, "cleanup", clean_up_once)
    client = WSGISCIMClient(WSGIHandler(), f"{settings.NEKT_BASE_URL}/scim/v2", scim.headers)
    for signal in (request_started, request_finished):  # as Django's own client does, to keep the test's transaction
        signal.disconnect(close_old_connections)
    try:
        results = check_server(client, seed=1)
    finally:
        for signal in (request_started, request_finished):
            signal.connect(close_old_connections)
    fine = (Status.SUCCESS, Status.COMPLIANT, Status.ACCEPTABLE, Status.SKIPPED)
    assert [(one.title, one.reason) for one in results if one.status not in fine] == []
    passed = Counter(one.resource_type for one in results if one.status == Status.SUCCESS)
    assert passed["User"] > 20 and passed["Group"] > 15


DEACTIVATIONS = {
    "Entra": {"op": "Replace", "path": "active", "value": False},
    "Entra, as text": {"op": "Replace", "path": "active", "value": "False"},
    "Okta": {"op": "replace", "value": {"active": False}},
    "Okta, by PUT": "PUT",
    "Entra, for good": "DELETE",
}


@pytest.mark.parametrize("how", DEACTIVATIONS.values(), ids=DEACTIVATIONS)
def test_a_leavers_sessions_and_tokens_end_by_the_next_call(scim, people, how):
    browser, secret = with_password(people.member), support.new_token(people.member, api_access=True)
    assert signed_in(browser) and rest(secret).status_code == 200
    [found] = scim.find("Users", filter='userName eq "Member@example.com"')["Resources"]
    path = f"Users/{found['id']}"
    if isinstance(how, dict):
        reply = scim.patch(path, how)
    else:
        reply = scim.send(how, path, found | {"active": False, "groups": []} if how == "PUT" else None)
    assert reply.status_code in (200, 204), reply.content
    assert (signed_in(browser), rest(secret).status_code) == (None, 401)
    assert Event.objects.get(action="member.deactivate").via == "scim"
    scim.patch(path, ON)
    assert fresh(people.member).is_active == (how != "DELETE")
    assert rest(secret).status_code == 401


REMOVALS = {
    "Entra": lambda gone, kept: {"op": "Remove", "path": "members", "value": [{"$ref": None, "value": gone}]},
    "Okta": lambda gone, kept: {"op": "remove", "path": f'members[value eq "{gone}"]'},
    "Okta, in full": lambda gone, kept: {
        "op": "replace",
        "path": "members",
        "value": [{"value": kept, "display": "x"}],
    },
}


@pytest.mark.parametrize("removal", REMOVALS.values(), ids=REMOVALS)
def test_removing_a_group_member_removes_only_them(scim, people, removal):
    gone, kept = f"user-{people.member.pk}", f"user-{people.other.pk}"
    made = scim.send("POST", "Groups", {"schemas": [GROUP], "displayName": "Sales", "members": []}).json()
    path, group = f"Groups/{made['id']}", Group.objects.get(name="Sales")
    listed = [{"$ref": None, "value": one} for one in (gone, kept, f"group-{people.owner.pk}", "user-99999")]
    assert scim.patch(path, {"op": "Add", "path": "members", "value": listed}).status_code == 204
    assert set(group.user_set.all()) == {people.member, people.other}
    scim.patch(path, {"op": "remove", "path": "members", "value": []})
    for _ in range(2):  # providers try again
        reply = scim.patch(path, removal(gone, kept))
        assert reply.status_code == 204, reply.content
        assert list(group.user_set.all()) == [people.other]
    assert scim.patch(path, {"op": "replace", "value": {"id": made["id"], "displayName": "Trade"}}).status_code == 204
    assert scim.find("Groups", filter='displayName eq "trade"', excludedAttributes="members")["totalResults"] == 1


def test_entras_user_from_joining_to_a_new_address(scim, people):
    emails = [{"primary": True, "type": "work", "value": "New@corp.local"}]
    more = {
        ENTERPRISE: {"department": "Sales"},
        "schemas": [USER, ENTERPRISE],
        "roles": [],
        "meta": {"resourceType": "User"},
    }
    made = scim.add(
        "upn@example.com", externalId="x1", emails=emails, name={"givenName": "A", "familyName": "B"}, **more
    )
    assert made.status_code == 201, made.content
    user = User.objects.get(email="new@corp.local", name="A B")
    reply = scim.patch(
        at(user),
        {"op": "Replace", "path": 'emails[type eq "work"].value', "value": "moved@example.com"},
        {"op": "Add", "path": 'phoneNumbers[type eq "mobile"].value', "value": "1"},
        {"op": "Add", "path": f"{ENTERPRISE}:manager", "value": "user-1"},
    )
    assert reply.status_code == 204, reply.content
    assert fresh(user).email == "moved@example.com"
    for wanted in (
        'externalId eq "x1"',
        'emails[type eq "work" and value eq "moved@example.com"]',
        'userName sw "upn"',
    ):
        assert [one["id"] for one in scim.find("Users", filter=wanted)["Resources"]] == [made.json()["id"]]
    page = scim.find("Users", startIndex=4, count=1)
    assert (page["totalResults"], [one["userName"] for one in page["Resources"]]) == (5, ["other@example.com"])
    assert [scim.add(name).status_code for name in ("UPN@example.com", "moved@example.com", "other@example.com")] == [
        409
    ] * 3
    assert scim.add("upn2", emails=[{"value": "other@example.com"}]).json()["id"] == f"user-{people.other.pk}"


def test_it_never_removes_the_last_owner_or_edits_all(scim, people):
    for reply in (scim.patch(at(people.owner), OFF), scim.send("DELETE", at(people.owner))):
        assert reply.status_code == 400 and "last owner" in reply.json()["detail"]
    assert fresh(people.owner).is_active and Event.objects.filter(via="scim", outcome="invalid").count() == 2
    everyone, sales = f"Groups/group-{Group.objects.get(name='All').pk}", support.add_group("Sales")
    assert scim.patch(everyone, {"op": "remove", "path": "members"}).status_code == 404
    assert scim.send("DELETE", everyone).status_code == 404
    assert (
        scim.patch(f"Groups/group-{sales.pk}", {"op": "replace", "path": "displayName", "value": "all"}).status_code
        == 409
    )
    assert Group.objects.get(name="All").user_set.count() == 4


def test_it_never_gives_a_role_or_a_password(scim, people):
    scim.add("new@example.com", roles=[{"value": "owner"}], userType="owner", password=support.PASSWORD)
    new = User.objects.get(email="new@example.com")
    assert new.role == "member" and not new.has_usable_password() and support.PASSWORD not in str(new.scim.sent)
    for user in (people.owner, people.admin):
        assert (
            scim.patch(
                at(user), {"op": "replace", "path": "emails", "value": [{"value": "mine@example.org"}]}
            ).status_code
            == 204
        )
        assert fresh(user).email == user.email
    scim.patch(at(people.admin), OFF)
    scim.patch(at(people.admin), ON)
    assert (fresh(people.admin).is_active, fresh(people.admin).role) == (True, "member")


def test_it_reactivates_only_whom_it_deactivated(scim, people):
    scim.patch(at(people.member), OFF)
    members.set_active(access.operator(), people.member, True)
    for user in (people.member, people.other):
        members.set_active(access.operator(), user, False)
        scim.patch(at(user), ON)
        assert scim.send("GET", at(user)).json()["active"] is False and not fresh(user).is_active


def test_a_leaver_whose_address_is_taken_still_leaves(scim, people):
    taken = {"op": "replace", "path": "emails", "value": [{"value": "other@example.com"}]}
    assert scim.patch(at(people.member), taken).status_code == 409
    assert scim.patch(at(people.member), taken, OFF).status_code == 204 and not fresh(people.member).is_active


def test_whoever_gets_a_deleted_users_address_inherits_nothing(scim, people):
    support.add_group("Sales", people.member)
    scim.send("DELETE", at(people.member))
    assert scim.add("member@example.com").status_code == 201
    assert User.objects.get(email="member@example.com") != people.member
    assert not Group.objects.get(name="Sales").user_set.exists()


def test_bad_input_gets_a_scim_error_and_changes_nothing(scim):
    for reply in (
        *(scim.add(name) for name in ("", "a\0b", "a\nb", "\ud800", "x" * 300, 7)),
        scim.add("new", externalId="x" * 300),
        scim.add("new", displayName="a\0b"),
        scim.send("POST", "Users", []),
        scim.send("POST", "Groups", {"schemas": [GROUP], "displayName": " "}),
        scim.send("GET", "Users?filter=userName%20eq"),
        scim.send("GET", "Users?count=many"),
        scim.send("GET", f"Users/user-{'9' * 30}"),
        scim.send("GET", f"Users?filter={'not(' * 2000}active%20pr{')' * 2000}"),
    ):
        assert reply.status_code in (400, 404) and reply.json()["detail"]
    assert not User.objects.exists()


def test_tokens_from_the_command_the_page_and_rest_open_scim_and_nothing_else(people):
    personal, browser = support.new_token(people.owner, api_access=True), with_password(people.owner)
    call_command("createscimtoken", stdout=(printed := StringIO()))
    over_rest = rest(personal, "POST", "scim-tokens/").json()
    on_page = browser.post("/workspace/settings/sign-in/scim/", {"name": "Page"}).context["secret"]
    secrets = [printed.getvalue().removesuffix("\n"), on_page, over_rest["secret"]]

    def statuses():
        return [Provider(secret).send("GET", "Users").status_code for secret in secrets]

    assert statuses() == [200] * 3 and rest(on_page).status_code == 401
    assert [Provider(secret).send("GET", "Users").status_code for secret in (personal, "", "é")] == [401] * 3
    assert browser.get("/scim/v2/Users").status_code == 401
    assert rest(personal, "DELETE", f"scim-tokens/{over_rest['id']}/").status_code == 204
    assert statuses() == [200, 200, 401]
    call_command("createscimtoken", "--replace", stdout=StringIO())
    assert statuses() == [401] * 3


def test_an_invited_guest_whom_the_provider_adds_keeps_their_end_and_groups_but_no_role(scim, people):
    group, end = support.add_group("Auditors"), ends.in_days(1)
    links.invite(access.for_user(people.owner), "guest@example.com", "admin", [group], end)
    assert scim.add("guest@example.com").status_code == 201
    guest = User.objects.get(email="guest@example.com")
    assert (guest.ends_at, guest.role, group in guest.groups.all()) == (end, "member", True)
    assert links.invitation_for(guest.email) is None and links.own_reset_link(guest.email) is None


def test_a_leaver_is_deactivated_also_when_their_user_name_is_anothers_address(scim, people):
    scim.add("jo@example.com", emails=[{"value": "joanna@example.com", "primary": True}])
    for user in (support.add_user("jo"), User.objects.get(email="joanna@example.com")):
        assert scim.patch(at(user), OFF).status_code < 300 and not fresh(user).is_active
