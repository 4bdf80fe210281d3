"""Single sign-on at a real OpenID provider."""

import json
import queue
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from datetime import timedelta
from io import StringIO
from urllib.parse import parse_qsl, urlsplit

import httpx2
import jwt
import pytest
from allauth.socialaccount.providers.oauth2.client import OAuth2Client
from cryptography.hazmat.primitives.asymmetric import ec
from django.core.management import call_command
from django.test import Client
from django.utils import timezone
from mcp import Client as McpClient
from mcp.client.auth import OAuthClientProvider
from mcp.client.streamable_http import streamable_http_client
from mcp.shared.auth import AuthorizationCodeResult, OAuthClientMetadata

from tests import support
from tests.clients.test_python import Storage
from tests.identity.helpers import code, give_factor, set_policy, signed_in, with_password
from tests.oauth import flow
from workspace import access
from workspace.actions import links, members, sign_in
from workspace.doctor import services
from workspace.errors import Forbidden, Invalid, NotFound
from workspace.identity.claims import Claims
from workspace.models import Event, Identity, Link, SignInPolicy, User

MEMBER = {"sub": "member", "email": "member@example.com", "email_verified": True}


def groups_of(user):
    return sorted(user.groups.values_list("name", flat=True))


def role_of(name):
    return User.objects.get(email=f"{name}@example.com").role


def test_the_official_client_goes_from_a_url_through_sso_a_second_factor_and_consent_to_a_query(
    server, provider, visit, code_clock
):
    support.load("raw.orders", "from range(3)")
    support.grant(support.add_group("Sales"), "viewer", "raw")
    set_policy(passwords=False, require_second_factor=True, allowed_domains=["example.com"], join_on_sign_in=True)
    set_policy(group_mapping={"Sales": "sales"})
    url, opened, returned = f"{server}/mcp", queue.Queue(), queue.Queue()

    async def open_browser(address):
        opened.put(address)

    async def callback():
        return AuthorizationCodeResult(**returned.get(timeout=120))

    @asynccontextmanager
    async def open_client():
        metadata = OAuthClientMetadata(redirect_uris=[f"{app}/callback"])
        auth = OAuthClientProvider(url, metadata, Storage(), open_browser, callback)
        async with (
            httpx2.AsyncClient(auth=auth, timeout=120, trust_env=False, verify=False) as http,
            McpClient(streamable_http_client(url, http_client=http)) as client,
        ):
            yield client

    def query():
        with support.connect_client(open_client) as agent:
            return agent.rows("select count(*) from raw.orders")

    done = (200, {"Content-Type": "text/html"}, b"<h1>Done</h1>")
    with flow.serving(lambda request: done) as app, ThreadPoolExecutor(1) as pool:
        rows, page = pool.submit(query), visit()
        page.goto(opened.get(timeout=120))
        assert page.get_by_label("Password").count() == 0
        page.get_by_role("link", name="Continue with single sign-on").click()
        page.get_by_label("Claims").fill(json.dumps(MEMBER | {"groups": ["sales"]}))
        page.get_by_role("button", name="Go on").click()
        page.get_by_label("Code", exact=True).fill(code(page.locator("#key").inner_text(), code_clock.now))
        page.get_by_role("button", name="Turn on").click()
        page.get_by_role("link", name="Continue").click()
        page.get_by_role("button", name="Allow").click()
        page.get_by_role("heading", name="Done").wait_for()
        returned.put(dict(parse_qsl(urlsplit(page.url).query)))
        assert rows.result(120) == [[3]]


def test_a_member_is_linked_only_by_a_verified_email_and_keeps_their_password(sso, people):
    for unverified in (False, None, "false"):
        attempt = sso("member", email_verified=unverified)
        assert attempt.reply.status_code == 403 and "not verified" in attempt.text
        assert signed_in(attempt.client) is None
    assert sso("member", email="ｍember@example.com").reply.status_code == 403
    assert not Identity.objects.exists()
    assert Event.objects.filter(via="sso", outcome="forbidden").count() == 4
    assert signed_in(sso("member", email="Member@Example.com").client) == "member@example.com"
    assert signed_in(sso("other", email_verified=None, xms_edov=True).client) == "other@example.com"
    assert signed_in(with_password(people.member)) == "member@example.com"


def test_a_mark_of_verification_counts_only_for_its_own_address():
    claims = Claims("issuer", {"email": "owner@example.com"}, {"email": "own@example.com", "email_verified": True})
    assert claims.verified_email == "own@example.com"


def test_a_changed_email_makes_no_second_account_and_takes_nobody_elses(sso, people):
    set_policy(allowed_domains=["example.com"], join_on_sign_in=True)
    sso("member")
    reset = links.reset_link(access.operator(), people.member)
    assert signed_in(sso("member", email="new@example.com", name="New Name").client) == "new@example.com"
    assert User.objects.get(pk=people.member.pk).name == "New Name"
    assert Client().get(reset).status_code == 404
    assert signed_in(sso("member", email="owner@example.com").client) == "new@example.com"
    assert signed_in(sso("member", email="third@example.com", email_verified=False).client) == "new@example.com"
    assert User.objects.count() == 4
    assert "tied to another account" in sso("successor", email="new@example.com").text
    call_command("resetsignin", "new@example.com", "--sso", stdout=StringIO())
    assert signed_in(sso("successor", email="new@example.com").client) == "new@example.com"


def test_a_subject_of_another_issuer_is_somebody_else(sso, people):
    Identity.objects.create(user=people.owner, issuer="https://former.example.com", subject="member")
    assert signed_in(sso("member").client) == "member@example.com"


def test_who_may_join(sso, people):
    assert "not a member" in sso("new").text
    with pytest.raises(Invalid, match="needs allowed domains"):
        set_policy(join_on_sign_in=True)
    set_policy(join_on_sign_in=True, allowed_domains=["@Example.com"])
    for address in ("new@example.org", "new@sub.example.com", "new@notexample.com"):
        assert "cannot use single sign-on" in sso("new", email=address).text
    assert User.objects.count() == 4
    assert signed_in(sso("new").client) == "new@example.com"
    assert role_of("new") == "member" and not User.objects.get(email="new@example.com").has_usable_password()
    assert signed_in(sso("new", email="new@example.org").client) is None


def test_an_invitation_is_accepted_with_its_role_groups_and_end(sso, people):
    end, inviter = timezone.now() + timedelta(days=30), access.for_user(people.admin)
    link = links.invite(inviter, "new@example.com", "admin", [support.add_group("Sales")], end)
    set_policy(passwords=False)
    assert b"Continue with single sign-on" in Client().get(link).content
    assert Client().post(link, {"password": support.PASSWORD}).status_code == 403
    assert signed_in(sso("new").client) == "new@example.com"
    new = User.objects.get(email="new@example.com")
    assert (new.role, groups_of(new), new.ends_at, Link.objects.count()) == ("admin", ["All", "Sales"], end, 0)


def test_leavers_and_guests_past_their_end_get_in_nowhere(sso, people):
    sso("member")
    members.set_active(access.operator(), people.member, False)
    User.objects.filter(pk=people.other.pk).update(ends_at=timezone.now())
    for name in ("member", "other"):
        attempt = sso(name)
        assert "deactivated" in attempt.text and "_auth_user_id" not in attempt.client.session
        assert "_auth_user_id" not in with_password(getattr(people, name)).session


def test_mapped_groups_and_attributes_follow_the_claims(sso, people):
    support.add_group("Sales")
    support.add_group("By hand", people.member)
    set_policy(group_mapping={"sales": "id-1"}, attribute_claims={"region": "office.region"})

    def after(**claims):
        assert sso("member", **claims).reply.status_code == 302
        people.member.refresh_from_db()
        return groups_of(people.member), people.member.attributes

    full = {"groups": ["id-1", "Unmapped"], "office": {"region": ["north", 7]}}
    assert after(**full) == (["All", "By hand", "Sales"], {"region": ["north", "7"]})
    assert after(groups="id-1", office={"region": "two\nlines"}) == (["All", "By hand", "Sales"], {})
    after(**full)
    assert after() == (["All", "By hand"], {})
    with pytest.raises(Forbidden, match="left out your groups"):
        Claims("issuer", {"_claim_names": {"groups": "src1"}}, {}).values("groups")


def test_a_group_mapping_never_leaves_the_workspace_without_an_admin(sso, people):
    set_policy(admin_group="admins")
    for name, claimed in (("owner", []), ("admin", []), ("member", ["admins"])):
        sso(name, groups=claimed)
    assert [role_of(name) for name in ("owner", "admin", "member")] == ["owner", "member", "admin"]
    User.objects.filter(role="owner").delete()  # as when `adduser` has made only admins
    assert signed_in(sso("member", groups=[]).client) and role_of("member") == "admin"
    assert Event.objects.filter(action="member.role_kept").count() == 1


def test_sso_does_not_skip_the_second_factor_nor_leave_the_site(sso, people, code_clock):
    factor = give_factor(people.member, code_clock)
    attempt = sso("member", destination="https://elsewhere.example.com/")
    assert attempt.reply.url == "/login/code/" and signed_in(attempt.client) is None
    assert attempt.client.post("/login/code/", {"code": factor.fresh()}).url == "/catalog/"
    assert "prompt=login" not in Client().get("/login/sso/").url
    attempt.client.post("/logout/")
    assert "prompt=login" in attempt.client.get("/login/sso/").url


def test_a_return_counts_once_and_only_in_the_browser_that_left(at_provider, people, client):
    back = at_provider(client.get("/login/sso/").url, MEMBER)
    assert Client().get(back).status_code == 400
    assert client.get(back).status_code == 302
    assert client.get(back).status_code == 400
    client = Client()
    assert b"access_denied" in client.get(at_provider(client.get("/login/sso/").url, None)).content
    other_nonce = client.get("/login/sso/").url.replace("nonce=", "nonce=x")
    assert client.get(at_provider(other_nonce, MEMBER)).status_code == 403
    assert signed_in(client) is None


@pytest.mark.parametrize("algorithm", ["ES256", "HS256", "none"])
def test_an_id_token_that_the_provider_did_not_sign_is_refused(sso, people, monkeypatch, algorithm):
    genuine = OAuth2Client.get_access_token
    key = {"ES256": ec.generate_private_key(ec.SECP256R1()), "HS256": "k" * 32, "none": None}[algorithm]

    def signed_again(*arguments):
        tokens = genuine(*arguments)
        token = jwt.decode_complete(tokens["id_token"], options={"verify_signature": False})
        return tokens | {"id_token": jwt.encode(token["payload"], key, algorithm, {"kid": token["header"]["kid"]})}

    monkeypatch.setattr(OAuth2Client, "get_access_token", signed_again)
    attempt = sso("member")
    assert attempt.reply.status_code == 403 and signed_in(attempt.client) is None


def test_with_the_provider_down_tokens_go_on_and_the_operator_gets_back_in(at_provider, people, client, settings):
    set_policy(passwords=False)
    secret = support.new_token(people.member, api_access=True)
    back = at_provider(client.get("/login/sso/").url, MEMBER)
    with socket.socket() as deaf:  # it holds the port, and does not listen
        deaf.bind(("127.0.0.1", 0))
        settings.NEKT_OIDC_ISSUER = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        for reply in (client.get(back), client.get("/login/sso/")):
            assert reply.status_code == 503 and b"not answering" in reply.content
    assert client.get("/api/v1/layers/", headers={"Authorization": f"Bearer {secret}"}).status_code == 200
    assert signed_in(with_password(people.owner)) is None
    call_command("resetlink", "owner@example.com", stdout=(printed := StringIO()))
    client.post(printed.getvalue().strip(), {"password": support.PASSWORD})
    assert signed_in(client) == "owner@example.com"
    call_command("setsignin", "--passwords", stdout=StringIO())
    assert signed_in(with_password(people.member)) == "member@example.com"


def test_turning_passwords_off(sso, people, settings):
    settings.NEKT_EMAIL_URL = "smtp://unused"
    owner, member = access.for_user(people.owner), with_password(people.member)
    reset = links.reset_link(owner, people.other)
    with pytest.raises(Invalid, match="once before"):
        sign_in.change_policy(owner, passwords=False)
    browser = sso("owner").client
    with pytest.raises(Invalid, match="include your own"):
        sign_in.change_policy(owner, passwords=False, allowed_domains=["example.org"])
    sign_in.change_policy(owner, passwords=False)
    assert (signed_in(browser), signed_in(member)) == ("owner@example.com", None)
    for url in ("/login/", "/login/forgot/", reset, "/account/password/"):
        fields = {"username": people.other.email, "email": people.other.email, "password": support.PASSWORD}
        assert browser.post(url, fields).status_code == 403, url


def test_the_settings_page_saves_all_or_nothing(people):
    support.add_group("Sales")
    owner, url = with_password(people.owner), "/workspace/settings/sign-in/"
    fields = {"passwords": "on", "groups_claim": "roles", "allowed_domains": "b.com, a.com"}
    for wrong, cause in (
        ({"group_mapping": "All = everyone"}, "built in"),
        ({"group_mapping": "Sales"}, "equals sign"),
        ({"attribute_claims": "email = mail"}, "built in"),
        ({"allowed_domains": "*"}, "not a domain"),
        ({"passwords": ""}, "NEKT_OIDC_ISSUER"),
        ({"require_second_factor": "on"}, "your own second factor"),
    ):
        assert cause in owner.post(url, fields | wrong).content.decode()
    with pytest.raises(NotFound):
        set_policy(groups_claim="roles", group_mapping={"Missing": "x"})
    assert not SignInPolicy.objects.exists()
    assert owner.post(url, fields | {"group_mapping": "sales=cn=sales,dc=example\n\n"}).status_code == 302
    assert SignInPolicy.get().allowed_domains == ["a.com", "b.com"]
    assert "Sales = cn=sales,dc=example" in owner.get(url).content.decode()
    assert Client().get("/login/sso/").status_code == 400


def test_the_doctor_asks_the_provider_for_its_keys(provider, settings):
    def found(issuer):
        settings.NEKT_OIDC_ISSUER = issuer
        [finding] = services.single_sign_on()
        return f"{finding.verdict} {finding.text}"

    issuer = settings.NEKT_OIDC_ISSUER
    assert found(issuer).startswith("ok") and found("").startswith("note")
    assert found(f"{issuer}/other").startswith("FAULT") and "404" in found(f"{issuer}/other")
    assert "calls itself" in found(issuer.replace("127.0.0.1", "localhost"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "refused" in found(f"http://127.0.0.1:{closed.getsockname()[1]}")
