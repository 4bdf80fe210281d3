import re
from datetime import timedelta

import httpx2
import pytest
from axes.models import AccessAttempt
from django.test import Client
from django.utils import timezone

from tests.support import PASSWORD, add_user, eventually
from workspace import access
from workspace.actions import links, members
from workspace.errors import Forbidden
from workspace.models import Link, User

NEW = "a brand new password"


def sign_in(email, password=PASSWORD, client=None):
    return (client or Client()).post("/login/", {"username": email, "password": password}).status_code


def use(link, **fields):
    return Client().post(link, {"password": NEW, **fields}).status_code


def test_sign_in_takes_any_letter_case_and_only_active_members(people):
    assert sign_in("MEMBER@Example.com") == 302
    assert sign_in("member@example.com", "wrong") == 200
    members.set_active(access.operator(), people.member, False)
    assert sign_in("member@example.com") == 200


def test_failed_sign_ins_are_throttled_whatever_the_case(people):
    for email in ("member@example.com", "Member@example.com", "MEMBER@example.com", "mEmber@example.com"):
        assert sign_in(email, "wrong") == 200
    assert sign_in("meMber@example.com", "wrong") == sign_in("member@example.com") == 429
    assert sign_in("other@example.com") == 302


def sign_in_through_proxy(server, forwarded, password):
    with httpx2.Client(base_url=server, headers={"X-Forwarded-For": forwarded}, trust_env=False) as browser:
        form = {"csrfmiddlewaretoken": browser.get("/login/").cookies["csrftoken"], "username": "member@example.com"}
        return browser.post("/login/", data={**form, "password": password}).status_code


@pytest.mark.parametrize(
    ("forwarded", "stored"),
    [
        ("unknown", "0.0.0.0"),  # RFC 7239, section 6.2
        ("unix:", "0.0.0.0"),
        ("192.0.2.999", "0.0.0.0"),
        ("192.0.2.0/24", "0.0.0.0"),
        ("fe80::1%eth0", "fe80::1"),
        ("192.0.2.7:4711", "192.0.2.7"),
    ],
)
def test_sign_in_works_whatever_a_proxy_forwards(server, people, forwarded, stored):
    assert sign_in_through_proxy(server, forwarded, "wrong") == 200
    assert AccessAttempt.objects.get().ip_address == stored
    assert sign_in_through_proxy(server, forwarded, PASSWORD) == 302


def test_changing_the_text_in_place_of_an_address_buys_no_more_tries(server, people):
    assert [sign_in_through_proxy(server, f"unknown{n}", "wrong") for n in range(5)] == [200] * 4 + [429]
    assert sign_in_through_proxy(server, "192.0.2.7", PASSWORD) == 302


def test_sign_in_never_leads_to_another_site(people, client):
    reply = client.post(
        "/login/", {"username": "member@example.com", "password": PASSWORD, "next": "https://example.org/"}
    )
    assert reply.url == "/catalog/"


def test_a_password_change_needs_the_old_one_and_signs_other_browsers_out(people):
    here, there = Client(), Client()
    assert sign_in("member@example.com", client=here) == sign_in("member@example.com", client=there) == 302
    assert here.post("/account/password/", {"current": "wrong", "password": NEW}).status_code == 400
    assert here.post("/account/password/", {"current": PASSWORD, "password": "short"}).status_code == 400
    assert here.post("/account/password/", {"current": PASSWORD, "password": NEW}).status_code == 302
    assert (here.get("/catalog/").status_code, there.get("/catalog/").status_code) == (200, 302)
    assert sign_in("member@example.com", NEW) == 302


def test_the_setup_link_works_once_and_only_while_there_is_no_owner(db):
    replaced, link = links.setup_link(), links.setup_link()
    assert [use(one, email="first@example.com") for one in (replaced, link, link)] == [404, 302, 404]
    assert User.objects.get().role == "owner" and links.setup_link() is None


def test_an_owner_added_by_command_ends_the_setup_link(db):
    link = links.setup_link()
    add_user("owner", "owner")
    assert use(link, email="first@example.com") == 404


def test_an_invitation_works_once_for_its_own_address_until_it_expires(people):
    admin = access.for_user(people.admin)
    link, late = (
        links.invite(admin, "New@example.com", "admin"),
        links.invite(admin, "late@example.com", "member"),
    )
    Link.objects.filter(email="late@example.com").update(expires_at=timezone.now() - timedelta(seconds=1))
    assert [use(link, email="else@example.com"), use(link), use(late)] == [302, 404, 404]
    assert User.objects.get(email="new@example.com").role == "admin"


def test_a_link_dies_with_its_makers_authority(people):
    admin, operator = access.for_user(people.admin), access.operator()
    for attempt in (
        lambda: links.reset_link(admin, people.owner),
        lambda: links.invite(admin, "a@example.com", "owner"),
    ):
        with pytest.raises(Forbidden):
            attempt()
    reset = links.reset_link(admin, people.member)
    members.set_role(operator, people.member, "owner")
    assert use(reset) == 404
    assert use(links.reset_link(admin, people.other)) == sign_in("other@example.com", NEW) == 302
    invitation = links.invite(admin, "friend@example.com", "admin")
    members.set_role(operator, people.admin, "member")
    assert use(invitation) == 404


def test_a_reset_by_email_says_the_same_for_any_address(people, settings, client, mailoutbox):
    assert "Ask an owner or admin" in client.get("/login/forgot/").text
    settings.NEKT_EMAIL_URL = "smtp://127.0.0.1"
    for email in ("ghost@example.com", "Member@example.com", "member@example.com"):
        assert "a link is on its way" in client.post("/login/forgot/", {"email": email}, follow=True).text
    [mail] = eventually(lambda: mailoutbox)
    assert mail.to == ["member@example.com"]
    assert use(re.search(r"http\S+", mail.body)[0]) == sign_in("member@example.com", NEW) == 302


def test_reactivation_brings_back_no_session_or_link(people, client):
    sign_in("admin@example.com", client=client)
    made = links.invite(access.for_user(people.admin), "friend@example.com", "member")
    reset = links.reset_link(access.operator(), people.admin)
    for active in (False, True):
        members.set_active(access.operator(), people.admin, active)
    assert (client.get("/catalog/").status_code, use(made), use(reset)) == (302, 404, 404)
    assert sign_in("admin@example.com") == 302
