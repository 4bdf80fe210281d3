"""Many grants, changed at once from the Permissions page."""

import pytest

from tests.restrictions.helpers import restrict
from tests.support import add_group, grant, new_token, words
from workspace import access
from workspace.actions import ends, grants, many_grants, members
from workspace.models import Event, Level

CHANGE = "/workspace/permissions/change/"


@pytest.fixture
def admin(client, people, data):
    client.force_login(people.admin)
    return client


def direct(holder, name):
    return access.direct(holder, access.get_resource(access.operator(), name))


def confirmed(client, **form):
    preview = client.post(CHANGE, form)
    assert client.post(CHANGE, form | {"seen": preview.context["impact"].fingerprint}).status_code == 302
    return words(preview)


def test_one_preview_names_gains_and_losses_and_each_grant_gets_its_audit_row(admin, people):
    sales = add_group("Sales", people.member)
    grant(sales, "editor", "raw.salaries")
    new_token(people.member, name="Payroll", tables=["raw.salaries"])
    before = Event.objects.count()
    form = {
        "pick": ["group:Sales", "user:other@example.com"],
        "viewer": "table:raw.orders",
        "none": "table:raw.salaries",
    }
    preview = admin.post(CHANGE, form)
    assert Event.objects.count() == before and not direct(sales, "raw.orders").level
    assert preview.context["gainers"] == ["member@example.com", "other@example.com"]
    assert [(one.user, str(one.resource)) for one in preview.context["losses"]] == [(people.member, "raw.salaries")]
    assert "Payroll of member@example.com" in confirmed(admin, **form)
    assert direct(sales, "raw.orders").level == direct(people.other, "raw.orders").level == Level.VIEWER
    assert not direct(sales, "raw.salaries").level
    assert Event.objects.count() == before + 3


def test_a_restriction_and_an_end_are_never_lifted_by_the_way(admin, people):
    restrict(people.member, "raw.orders", "id = 1")
    end, orders = ends.in_days(3), access.get_table(access.operator(), "raw.orders")
    grants.set_grant(access.operator(), orders, people.other, Level.EDITOR, ends_at=end)
    both = ["user:member@example.com", "user:other@example.com"]
    confirmed(admin, by="data", pick="table:raw.orders", viewer=both)
    assert direct(people.member, "raw.orders").restriction.rows
    assert (direct(people.other, "raw.orders").level, direct(people.other, "raw.orders").ends_at) == (Level.VIEWER, end)
    assert "This lifts the restriction" in confirmed(admin, by="data", pick="table:raw.orders", editor=both)


def test_nothing_is_done_if_one_is_refused_or_the_preview_is_out_of_date(admin, people, monkeypatch):
    form = {"pick": ["user:member@example.com", "user:other@example.com"], "viewer": "layer:raw"}
    seen = admin.post(CHANGE, form).context["impact"].fingerprint
    grant(people.other, "editor", "raw")
    assert "nothing was done" in words(admin.post(CHANGE, form | {"seen": seen}))
    grant(people.other, "none", "raw")
    members.set_active(access.operator(), people.other, False)
    assert "is deactivated" in admin.post(CHANGE, form | {"seen": seen}).text
    assert "not a date" in admin.post(CHANGE, form | {"until": "soon"}).text
    assert "does not name a group" in admin.post(CHANGE, form | {"pick": "layer:raw"}).text
    monkeypatch.setattr(many_grants, "MOST_COMPARED", 1)
    assert "Change fewer at once" in admin.post(CHANGE, {"pick": "group:All", "viewer": "layer:raw"}).text
    monkeypatch.setattr(many_grants, "MOST", 1)
    assert "1 is the most at once" in admin.post(CHANGE, form).text
    assert not direct(people.member, "raw").level


def test_a_grant_that_changed_after_the_preview_is_not_replaced_though_it_reaches_nobody(admin):
    empty, form = add_group("Empty"), {"pick": "group:Empty", "viewer": "layer:raw"}
    seen = admin.post(CHANGE, form).context["impact"].fingerprint
    grant(empty, "manager", "raw")
    assert "nothing was done" in words(admin.post(CHANGE, form | {"seen": seen}))
    assert direct(empty, "raw").level == Level.MANAGER


def test_a_mistyped_email_among_pasted_ones_is_named(admin):
    group = add_group("Sales")
    url = f"/workspace/groups/{group.pk}/add/"
    assert "other.example.com" in admin.post(url, {"email": "member@example.com, other.example.com"}).text
    assert not group.user_set.exists()
    admin.post(url, {"email": 'owner@example.com, "Member, A" <member@example.com>;An Other <other@example.com>'})
    assert group.user_set.count() == 3


def test_a_members_page_shows_what_their_stale_scopes_still_reach(admin, people):
    grant(people.member, "viewer", "raw.orders")
    new_token(people.member, name="Report", tables=["raw.orders"])
    url = f"/workspace/members/{people.member.pk}/"
    assert "Stale" not in admin.get(url).text
    grant(people.member, "none", "raw.orders")
    page = words(admin.get(url))
    assert "Report of member@example.com still reads raw.orders" in page and "No tables yet" not in page
