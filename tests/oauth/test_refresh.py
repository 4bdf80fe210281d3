from concurrent.futures import ThreadPoolExecutor

import pytest
from oauth2_provider.models import RefreshToken

from tests import support
from tests.oauth.flow import error, pass_time
from workspace import access
from workspace.actions import members
from workspace.actions.tokens import revoke_token
from workspace.models import Event, Token, User, Workspace

REFUSED = (400, "invalid_grant")


def burst(app, tokens):
    with ThreadPoolExecutor(4) as pool:
        return [response.raise_for_status().json() for response in pool.map(app.refresh, [tokens] * 4)]


def test_a_refresh_rotates_both_tokens_under_one_connection(app):
    first, revision = app.connect(), Workspace.get().revision
    pass_time(hours=1)
    assert 'error="invalid_token"' in app.call(first).headers["WWW-Authenticate"]
    second = app.refresh(first).json()
    assert app.works(second)
    assert second["refresh_token"] != first["refresh_token"]
    assert (Token.objects.count(), Workspace.get().revision) == (1, revision)


def test_a_call_in_flight_survives_a_refresh(app):
    first = app.connect()
    assert app.works(app.refresh(first).json())
    assert app.works(first)


def test_four_refreshes_at_once_all_work_whichever_is_kept(app):
    tokens = app.connect()
    for kept in range(4):
        pass_time(hours=1)
        answers = burst(app, tokens)
        assert all(map(app.works, answers))
        tokens = answers[kept]
    assert not Event.objects.filter(action="oauth.shared").exists()


def test_a_late_answer_of_a_burst_is_still_good(app):
    early, late, *_ = burst(app, app.connect())
    app.refresh(early).raise_for_status()
    pass_time(hours=1)
    assert app.works(app.refresh(late).json())


def test_a_replay_after_the_grace_ends_the_whole_family_and_no_other(app):
    first, other = app.connect(), app.connect()
    family = burst(app, first)
    pass_time(minutes=15, seconds=1)
    assert error(app.refresh(first)) == REFUSED
    for tokens in [first, *family]:
        assert not app.works(tokens)
        assert error(app.refresh(tokens)) == REFUSED
    assert app.works(app.refresh(other).json())
    assert Event.objects.get(action="oauth.replay").token.revoked_at


def test_using_the_grace_does_not_extend_it(app, settings):
    settings.NEKT_OAUTH_GRACE_SECONDS = 600
    first = app.connect()
    for _ in range(2):
        app.refresh(first).raise_for_status()
        pass_time(seconds=400)
    assert error(app.refresh(first)) == REFUSED


def test_a_session_may_refresh_minutes_after_another_did(app):
    """github.com/openai/codex/issues/46028 logs a spent token that came back after 7 min 45 s."""
    shared = app.connect()
    first = app.refresh(shared).json()
    pass_time(minutes=14)
    second = app.refresh(shared).raise_for_status().json()
    assert app.works(first) and app.works(second)
    pass_time(minutes=2)
    assert error(app.refresh(shared)) == REFUSED
    assert not app.works(first) and not app.works(second)
    assert Event.objects.get(action="oauth.replay").token == Token.objects.get()


def test_a_stale_token_may_be_several_rotations_old(app):
    """github.com/exceptionless/Exceptionless/pull/2404: Codex keeps several generations of a token."""
    busy = stale = app.connect()
    for _ in range(3):
        busy = app.refresh(busy).raise_for_status().json()
        pass_time(minutes=4)
    stale = app.refresh(stale).raise_for_status().json()
    assert app.works(busy) and app.works(stale)


@pytest.mark.parametrize("seconds_apart", [0, 600])
def test_sessions_that_parted_within_the_grace_each_go_on_at_their_own_pace(app, seconds_apart):
    """github.com/anthropics/claude-code/issues/74250: each process refreshes from its own copy in memory."""
    shared = app.connect()
    busy = app.refresh(shared).json()
    pass_time(seconds=seconds_apart)
    idle = app.refresh(shared).raise_for_status().json()
    for _ in range(2):
        for _ in range(3):
            pass_time(hours=1)
            busy = app.refresh(busy).raise_for_status().json()
        spent, idle = idle, app.refresh(idle).raise_for_status().json()
        assert app.works(busy) and app.works(idle)
    assert Event.objects.get(action="oauth.shared").token == Token.objects.get()
    pass_time(minutes=16)
    assert error(app.refresh(spent)) == REFUSED
    assert not app.works(busy) and not app.works(idle)


def test_a_refused_refresh_spends_nothing(app, new_app):
    tokens = app.connect()
    assert error(new_app().refresh(tokens)) == REFUSED
    assert error(app.refresh(tokens, refresh_token=tokens["access_token"])) == REFUSED
    assert error(app.refresh(tokens, resource="https://other.example/mcp")) == (400, "invalid_target")
    assert not app.works({"access_token": tokens["refresh_token"]})
    assert RefreshToken.objects.get().revoked is None


def test_a_refresh_token_from_another_address_of_the_server_is_refused(app):
    tokens = app.connect()
    RefreshToken.objects.update(resource=["https://former.example/mcp"])
    assert error(app.refresh(tokens)) == REFUSED


def test_a_refresh_token_lapses_when_idle(app):
    tokens = app.connect()
    pass_time(days=29)
    tokens = app.refresh(tokens).json()
    pass_time(days=31)
    assert error(app.refresh(tokens)) == REFUSED


def test_refreshes_are_rate_limited_by_connection(app, settings, one_minute):
    tokens, other = app.connect(), app.connect()
    settings.NEKT_OAUTH_RATE_LIMIT = 2
    assert [app.refresh(tokens).status_code for _ in range(3)] == [200, 200, 429]
    assert app.refresh(other).status_code == 200


@pytest.mark.parametrize(
    "end",
    [
        lambda user: revoke_token(access.for_user(user), Token.objects.get()),
        lambda user: members.set_active(access.operator(), user, False),
        lambda user: User.objects.filter(pk=user.pk).update(is_active=False),
    ],
    ids=["disconnected", "deactivated", "deactivated in the database"],
)
def test_the_end_of_a_connection_holds_on_the_next_call_and_refresh(app, people, end):
    tokens = app.connect()
    assert app.works(tokens)
    end(people.member)
    assert not app.works(tokens)
    assert error(app.refresh(tokens)) == REFUSED


def test_a_revoked_grant_holds_on_the_next_call(app, people, data, agent):
    support.grant(people.member, "viewer", "raw")
    connected = agent(app.connect()["access_token"])
    assert connected.rows("select count(*) from raw.orders") == [[3]]
    support.grant(people.member, "none", "raw")
    assert connected.code("execute_sql", sql_query="select count(*) from raw.orders") == "not_found"


@pytest.mark.parametrize("kind", ["access_token", "refresh_token"])
def test_revoking_either_token_ends_the_connection(app, kind):
    first = app.connect()
    second = app.refresh(first).json()
    for _ in range(2):
        assert app.post("/revoke", token=second[kind], token_type_hint="refresh_token").status_code == 200
    assert not app.works(first)
    assert not app.works(second)
    assert error(app.refresh(second)) == REFUSED
    assert Event.objects.get(action="oauth.revoke").token == Token.objects.get()


def test_a_client_revokes_only_its_own_tokens(app, new_app, people):
    tokens, personal, other = app.connect(), {"access_token": support.new_token(people.member)}, new_app()
    for held in (tokens, personal):
        assert other.post("/revoke", token=held["access_token"]).status_code == 200
        assert error(other.post("/revoke", token=held["access_token"], client_id=None)) == (
            401,
            "invalid_client",
        )
        assert app.works(held)
