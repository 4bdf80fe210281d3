"""A link that has lost its maker's authority stays dead."""

import pytest
from django.test import Client

from tests.support import eventually, new_token
from workspace import access
from workspace.actions import links, members
from workspace.models import Event, User


def works(link):
    return Client().get(link).status_code == 200


def set_roles(user, *roles):
    for role in roles:
        members.set_role(access.operator(), user, role)


def test_a_demoted_admins_links_stay_dead_after_a_promotion(people):
    admin = access.for_user(people.admin)
    made = [links.invite(admin, "new@example.com", "admin"), links.reset_link(admin, people.member)]
    assert all(map(works, made))
    set_roles(people.admin, "member", "admin")
    assert not any(map(works, made))
    assert not links.invitations(access.operator()).exists()
    assert Event.objects.filter(action="member.end_link").count() == 2


def test_a_reset_link_stays_dead_once_its_target_has_been_an_owner(people):
    link = links.reset_link(access.for_user(people.admin), people.member)
    set_roles(people.member, "owner", "member")
    assert not works(link)


def test_a_change_of_role_ends_only_the_links_that_their_maker_could_not_make(people):
    set_roles(people.admin, "owner")
    maker = access.for_user(people.admin)
    of_owner, of_member = (links.invite(maker, f"new-{role}@example.com", role) for role in ("owner", "member"))
    own = links.own_reset_link(people.admin.email)
    set_roles(people.admin, "admin", "owner")
    assert [works(link) for link in (of_owner, of_member, own)] == [False, True, True]


def test_a_dead_link_that_is_still_stored_is_not_revived(people):
    link = links.invite(access.for_user(people.admin), "new@example.com", "member")
    User.objects.filter(pk=people.admin.pk).update(role="member")
    set_roles(people.admin, "admin")
    assert not works(link)


@pytest.mark.parametrize("address", ["/api/v1/invitations/", "/workspace/members/invite/"])
def test_an_invitation_is_emailed(people, settings, mailoutbox, address):
    settings.NEKT_EMAIL_URL = "smtp://localhost"  # the tests' mail backend keeps messages in memory
    client = Client(headers={"Authorization": f"Bearer {new_token(people.admin, api_access=True)}"})
    client.force_login(people.admin, "django.contrib.auth.backends.ModelBackend")
    reply = client.post(address, {"email": "New@example.com", "role": "member"})
    [message] = eventually(lambda: mailoutbox, 5)
    link = message.body.split()[-1]
    assert message.to == ["new@example.com"] and link in reply.text and works(link)
