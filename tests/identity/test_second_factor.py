import re
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import call_command
from django.test import Client
from django.utils import timezone

from tests.identity.helpers import code, give_factor, set_policy, signed_in, with_password
from tests.support import PASSWORD, ROOT
from workspace import access
from workspace.actions import links, members, second_factor
from workspace.errors import Forbidden, Invalid
from workspace.models import Event, SecondFactor, User


def enter(client, given):
    return client.post("/login/code/", {"code": given})


def test_setting_up_keeps_nothing_in_clear_and_ends_other_sessions(people, code_clock):
    here, elsewhere, url = with_password(people.member), with_password(people.member), "/account/second-factor/"
    key = here.get(url).context["key"]
    assert key.replace(" ", "") not in str(dict(here.session))
    assert here.post(url, {"code": "wrong"}).context["key"] == key
    codes = here.post(url, {"code": code(key, code_clock.now)}).context["codes"].split()
    stored = str([*SecondFactor.objects.values(), *Event.objects.values()])
    assert len(set(codes)) == 10
    assert [one for one in (key, *codes) if re.sub("[ -]", "", one) in stored] == []
    assert (signed_in(here), signed_in(elsewhere)) == ("member@example.com", None)


def test_each_code_works_once_and_only_in_its_time(people, code_clock):
    factor = give_factor(people.member, code_clock)
    code_clock.now += 300
    client = with_password(people.member, next="/sql/")
    assert signed_in(client) is None
    for off in (-60, 60):
        assert enter(client, code(factor.secret, code_clock.now + off)).status_code == 400
    for given in (code(factor.secret, code_clock.now - 30), factor.recovery[0].upper()):
        client, again = with_password(people.member, next="/sql/"), with_password(people.member)
        assert enter(client, given).url == "/sql/" and signed_in(client)
        assert enter(again, given).status_code == 400 and signed_in(again) is None


def test_guessing_is_stopped_across_browsers_for_ever_longer(people, code_clock):
    factor = give_factor(people.member, code_clock)
    for minutes in (5, 10):
        for _ in range(5):
            enter(with_password(people.member), "wröng\ud7ff")
        client = with_password(people.member)
        assert b"Too many wrong codes" in enter(client, factor.fresh()).content
        began = Event.objects.filter(action="second_factor.block").first().at
        assert round((SecondFactor.objects.get().blocked_until - began) / timedelta(minutes=1)) == minutes
        SecondFactor.objects.update(blocked_until=timezone.now())
    assert enter(client, factor.fresh()).status_code == 302 and signed_in(client)


def test_no_link_or_consent_skips_it(people, code_clock):
    factor, before = give_factor(people.member, code_clock), with_password(people.other)
    set_policy(require_second_factor=True)
    assert signed_in(before) is None
    operator = access.operator()
    for link in (links.invite(operator, "new@example.com", "admin"), links.reset_link(operator, people.member)):
        client = Client()
        assert client.post(link, {"password": PASSWORD}).url == "/login/code/"
        for url in ("/catalog/", "/authorize?client_id=any", "/account/second-factor/", "/mcp-server/new/"):
            assert client.get(url).url.startswith("/login/?next=")
    assert "key" not in client.get("/login/code/").context  # a reset link does not offer a new factor
    assert enter(client, factor.fresh()).status_code == 302 and signed_in(client)


def test_only_one_module_starts_sessions():
    sources = [path for package in ("nekt", "mcpserver", "workspace") for path in (ROOT / package).rglob("*.py")]
    assert [path.name for path in sources if re.search(r"\b(auth_|a)?login\(", path.read_text())] == ["sessions.py"]


def test_a_required_factor_is_set_up_while_signing_in(people, code_clock):
    set_policy(require_second_factor=True)
    client, rival = with_password(people.member), with_password(people.member)
    key, rival_key = (one.get("/login/code/").context["key"] for one in (client, rival))
    assert enter(client, code(key, code_clock.now)).context["codes"] and signed_in(client)
    assert enter(rival, code(rival_key, code_clock.now)).url == "/login/" and signed_in(rival) is None
    turned_off = client.post("/account/second-factor/off/", {"code": code(key, code_clock.now + 30)})
    assert b"requires a second factor" in turned_off.content and SecondFactor.objects.exists()


@pytest.mark.parametrize("meanwhile", ["time", "password", "deactivation", "end"])
def test_a_half_finished_sign_in_ends(people, code_clock, monkeypatch, meanwhile):
    factor, row = give_factor(people.member, code_clock), User.objects.filter(pk=people.member.pk)
    client = with_password(people.member)
    {
        "time": lambda: monkeypatch.setattr("workspace.identity.sessions.time", lambda: 2**40),
        "password": lambda: row.update(password=members.hash_password(None)),
        "deactivation": lambda: members.set_active(access.operator(), people.member, False),
        "end": lambda: row.update(ends_at=timezone.now()),
    }[meanwhile]()
    assert enter(client, factor.fresh()).url == "/login/" and "_auth_user_id" not in client.session


def test_a_session_alone_changes_no_factor(people, code_clock):
    factor, url = give_factor(people.member, code_clock), "/account/second-factor/"
    enter(client := with_password(people.member), factor.fresh())
    key, before = client.get(url).context["key"], SecondFactor.objects.get()
    for path, fields in (
        ("", {"code": code(key, code_clock.now)}),
        ("", {"code": code(key, code_clock.now), "current": "wrong"}),
        ("recovery-codes/", {"code": "wrong"}),
        ("off/", {"code": "wrong"}),
    ):
        assert client.post(url + path, fields).status_code == 400
    assert SecondFactor.objects.get().recovery_checksums == before.recovery_checksums
    renewed = client.post(f"{url}recovery-codes/", {"code": factor.fresh()}).context["codes"].split()
    assert client.post(f"{url}off/", {"code": factor.recovery[0]}).status_code == 400
    assert client.post(url, {"code": code(key, code_clock.now), "current": renewed[0]}).status_code == 200
    assert client.post(f"{url}off/", {"code": code(key, code_clock.now + 30)}).status_code == 302
    assert not SecondFactor.objects.exists()


def test_who_may_reset_a_lost_factor(people, code_clock):
    for user in (people.owner, people.admin, people.member):
        give_factor(user, code_clock)
    for actor, user in ((people.other, people.member), (people.admin, people.owner), (people.admin, people.admin)):
        with pytest.raises(Forbidden):
            second_factor.reset(access.for_user(actor), user)
    second_factor.reset(access.for_user(people.admin), people.member)
    call_command("resetsignin", "owner@example.com", "--second-factor", stdout=StringIO())
    assert [bool(signed_in(with_password(user))) for user in (people.owner, people.admin, people.member)] == [1, 0, 1]


def test_recovery_codes_outlive_the_secret_key(people, code_clock, settings):
    factor, actor = give_factor(people.member, code_clock), access.for_user(people.member)
    settings.SECRET_KEY = "as after a restore into a new folder"
    with pytest.raises(Invalid, match="Use a recovery code"):
        second_factor.prove(actor, factor.fresh())
    second_factor.prove(actor, factor.recovery[0])
    assert len(SecondFactor.objects.get().recovery_checksums) == 9
