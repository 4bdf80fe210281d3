from datetime import timedelta

from django.utils import timezone
from oauth2_provider.models import AccessToken, Application, Grant, RefreshToken

from mcpserver.models import Consent, Tally
from mcpserver.oauth import cleanup
from tests import support
from tests.oauth.flow import error, pass_time
from workspace.models import Event, Token, Workspace


def client_ids():
    return set(Application.objects.values_list("client_id", flat=True))


def test_only_old_clients_that_never_connected_go(new_app):
    used, signing_in, _ = new_app(), new_app(), new_app()
    used.post("/revoke", token=used.connect()["access_token"])
    pass_time(days=8)
    signing_in.code()
    Application.objects.update(updated=timezone.now() - timedelta(days=8))
    recent = new_app()
    cleanup.run()
    assert client_ids() == {used.id, signing_in.id, recent.id}


def test_unused_clients_are_capped(new_app, monkeypatch):
    monkeypatch.setattr(cleanup, "_MAX_UNUSED", 2)
    used, _, *newest = (new_app() for _ in range(4))
    used.connect()
    cleanup.run()
    assert client_ids() == {app.id for app in [used, *newest]}


def test_a_connection_in_use_sheds_its_old_tokens_and_keeps_working(app):
    tokens, revision = app.connect(), Workspace.get().revision
    for _ in range(3):
        pass_time(days=20)
        cleanup.run()
        tokens = app.refresh(tokens).json()
    assert app.works(tokens)
    assert (AccessToken.objects.count(), RefreshToken.objects.count()) == (2, 2)
    assert Workspace.get().revision == revision


def test_a_replay_is_still_noticed_after_a_clean_up(app):
    first = app.connect()
    app.refresh(first)
    pass_time(days=20)
    cleanup.run()
    assert error(app.refresh(first)) == (400, "invalid_grant")
    assert not Token.objects.get().is_live


def test_a_dead_secret_is_still_audited_after_a_clean_up(app):
    tokens = app.connect()
    app.post("/revoke", token=tokens["access_token"])
    pass_time(days=2)
    cleanup.run()
    assert not app.works(tokens)
    assert Event.objects.get(action="whoami").outcome == "forbidden"


def test_an_idle_connection_expires_and_leaves_no_secret(app, people):
    app.connect()
    personal = {"access_token": support.new_token(people.member)}
    Tally.objects.update(minute=1)
    pass_time(days=31)
    cleanup.run()
    assert not Token.objects.exclude(application=None).get().is_live
    assert not any(model.objects.exists() for model in (RefreshToken, Grant, Consent, Tally))
    assert AccessToken.objects.get().application is None
    assert app.works(personal)


def test_a_client_removed_during_its_consent_gets_the_usual_page(app, monkeypatch):
    monkeypatch.setattr("mcpserver.oauth.consent._require_supported", lambda asked: asked.client.delete())
    response = app.person.post(app.url(), allow="yes")
    assert (response.status_code, "not registered here" in response.text) == (400, True)
