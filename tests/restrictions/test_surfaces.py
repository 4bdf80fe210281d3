"""Restrictions through the commands, REST, the tools and the pages."""

import io

import pytest
from django.core.management import CommandError, call_command
from django.test import Client

from tests.restrictions.helpers import CUSTOMERS, ask, ids, principal, restrict, set_attribute
from tests.support import add_group, grant, load, new_token
from workspace import access
from workspace.actions import catalog, replacements
from workspace.models import Event, Token
from workspace.queries import suggestions


def command(*arguments):
    call_command(*arguments, stdout=(output := io.StringIO()))
    return output.getvalue()


def rest(user):
    return Client(headers={"Authorization": f"Bearer {new_token(user, api_access=True)}"})


def test_the_commands_restrict_and_say_what_they_lift(people, customers):
    viewer = ["grant", "viewer", "crm.customers", "--user", "member@example.com"]
    said = command(*viewer, "--rows", "region = :region", "--mask", "email=domain", "--hide", "pay")
    assert "email is masked" in said and ids(people.member) == []
    assert "with :region as EU, US" in command("setattribute", "member@example.com", "region", "EU", "US")
    assert ask(people.member, "select email from crm.customers where id = 2") == [["****@example.org"]]
    mistakes = {
        "not a mask": ["--mask", "email=blur"],
        "COLUMN=KIND": ["--mask", "email"],
        "does not fit": ["--mask", "pay=last4"],
        "two masks": ["--mask", "email=null", "--hide", "EMAIL"],
        "no column": ["--hide", "salary"],
        "is empty": ["--rows", " "],
        "more than once": ["--rows", "id = 1", "--rows", "id = 2"],
        "every column": [word for column in customers.columns for word in ("--hide", column["name"])],
    }
    for cause, flags in mistakes.items():
        with pytest.raises(CommandError, match=cause):
            command(*viewer, *flags)
    with pytest.raises(CommandError, match="built in"):
        command("setattribute", "member@example.com", "email", "other@example.com")
    assert ids(people.member) == [1, 2, 3]
    grant(add_group("Staff"), "viewer", "crm")
    assert "sees the whole of crm.customers" in command("setgroup", "Staff", "--add", "member@example.com")
    assert "email is masked through a direct grant" not in command("setattribute", "member@example.com", "region")
    assert "lifts the restriction" in command(*viewer)


def test_rest_restricts_previews_and_explains(people, customers):
    admin, member = rest(people.admin), rest(people.member)
    group = add_group("Support", people.member)
    body = {"resource": "crm.customers", "group": "Support", "level": "viewer"}
    rules = {"rows": "region = :region", "masks": {"email": "domain", "pay": "hidden"}}
    for lost_in_a_form in ({"masks": '{"email": "redact"}'}, {"rows": ""}, {"until": ""}):
        assert admin.post("/api/v1/grants/", body | lost_in_a_form).status_code == 400
    assert admin.post("/api/v1/grants/", body | rules, "application/json").json()["applied"]
    [listed] = admin.get("/api/v1/grants/?resource=crm.customers").json()["results"]
    assert listed["restriction"] == rules | {"unreviewed": [], "problem": None}
    attribute = f"/api/v1/members/{people.member.pk}/attributes/region/"
    preview = admin.put(f"{attribute}?preview=true", {"values": ["EU"]}, "application/json").json()
    assert (preview["lifted"][0]["how"], ids(people.member)) == ("wider", [])
    admin.put(attribute, {"values": ["EU"]}, "application/json")
    table = member.get("/api/v1/tables/crm.customers/").json()
    assert (table["row_count"], table["restricted"], len(table["columns"])) == (2, True, 6)
    grant(people.member, "viewer", "crm")
    [loss] = admin.delete("/api/v1/grants/?resource=crm&user=member@example.com").json()["losses"]
    assert loss["remains"] == ["Restricted Viewer on table crm.customers through group Support"]
    grant(people.member, "viewer", "crm.customers")
    [loss] = admin.delete("/api/v1/grants/?resource=crm.customers&user=member@example.com").json()["losses"]
    assert "email is masked through group Support: only the domain shows." in loss["details"]
    lifting = admin.post("/api/v1/grants/?preview=true", body, "application/json").json()
    assert lifting["lifted"][0]["how"] == "whole" and lifting["notices"]
    assert access.direct_restriction(group, customers)


def test_the_tools_say_that_a_table_is_restricted(people, customers, agent):
    restrict(add_group("Support", people.member), "crm.customers", "region = 'EU'", email="domain")
    grant(people.member, "viewer", str(load("crm.notes")))
    caller = agent(people.member)
    listed = caller.ok("list_tables")["tables"]
    assert [(one["row_count"], one["restricted"]) for one in listed] == [(2, True), (1, False)]
    assert caller.ok("get_table_preview", table_name="crm.customers")["restricted"] == ["crm.customers"]
    assert caller.ok("search_values", text="Ana")["restricted"] == ["crm.customers"]
    assert "restricted" not in caller.ok("execute_sql", sql_query="from crm.notes")
    [reason] = caller.ok("explain_access", resource="crm.customers")["reasons"]
    assert reason["restriction"]["masks"] == {"email": "domain"} and "through group Support" in reason["details"][1]


def test_an_admin_views_a_table_as_a_member_or_a_token_and_it_is_recorded(people, customers):
    restrict(people.member, "crm.customers", "region = :region", pay="hidden")
    set_attribute(people.member, "region", "US")
    new_token(people.member, tables=["crm.customers"])
    set_attribute(people.member, "region", "EU")
    grant(people.other, "manager", "crm")
    url, token = "/api/v1/tables/crm.customers/view-as/?", Token.objects.get().pk
    admin = rest(people.admin)
    assert admin.get(f"{url}user=member@example.com").json()["data"] == ask(people.member, "from crm.customers")
    assert [row[0] for row in admin.get(f"{url}token={token}").json()["data"]] == [2]
    assert rest(people.other).get(f"{url}user=member@example.com").status_code == 403
    assert list(Event.objects.filter(action="view_as").order_by("pk").values_list("actor", "target")) == [
        ("admin@example.com", "crm.customers as member@example.com"),
        ("admin@example.com", "crm.customers as token Test of member@example.com"),
    ]


def test_a_move_and_a_reload_say_what_they_do_to_restrictions(people, customers):
    operator = access.operator()
    restrict(people.member, "crm.customers", "region = 'EU'", pay="null")
    warnings = replacements.compare(operator, customers, [("id", "INTEGER"), ("ssn", "VARCHAR")], 1).on_restrictions
    assert "admit no row" in warnings[0] and "hide the new columns" in warnings[1]
    grant(people.member, "viewer", str(catalog.create_layer(operator, "open")))
    assert "member@example.com is no longer restricted" in command("rename", "crm.customers", "open.customers")
    assert "loses the whole table" in command("rename", "open.customers", "crm.customers")
    assert ids(people.member) == [1, 3]


def test_masks_are_suggested_for_what_looks_sensitive_and_not_for_ids(people):
    load(
        "crm.people",
        """select 'p' || range || '@example.com' as contact, '+351 912 345 ' || (100 + range) as reach,
            '(11) 91234-' || (1000 + range) as celular, 4000000000 + range as order_id, (4000000000 + range)::varchar as ref,
            ['4111 1111 1111 1111', '5500-0000-0000-0004', 'n/a', '378282246310005', '6011111111111117'][range % 5 + 1] as card,
            'DE89 3704 0044 0532 0130 00' as iban, 39053344705 as cpf, '11.222.333/0001-81' as cnpj,
            'yes' as wants_email, '2026-01-31' as phone_checked, null::varchar as fax from range(50)""",
    )
    admin = principal(people.admin)
    found = suggestions.for_table(admin, access.get_table(admin, "crm.people"))
    assert {one.column: one.mask.slug for one in found} == {
        "contact": "domain",
        "reach": "last4",
        "celular": "last4",
        "card": "last4",
        "iban": "last4",
        "cpf": "null",
        "cnpj": "redact",
    }


def test_a_manager_builds_a_restriction_by_clicking_and_is_asked_before_lifting_it(people, visit):
    load("crm.customers", f"from ({CUSTOMERS}) where id < 4")
    group = add_group("Support", people.member, people.admin)
    set_attribute(people.member, "region", "EU")
    page = visit(people.owner)
    page.goto("/catalog/crm.customers/?tab=permissions")
    page.get_by_text("looks like email addresses").first.wait_for()
    page.get_by_role("link", name="Grant access").click()
    page.get_by_label("Group or member").fill("Support")
    page.get_by_label("Restricted Viewer").check()
    page.get_by_role("button", name="Save").click()
    page.get_by_role("button", name="Add a condition").click()
    page.get_by_label("Column", exact=True).select_option("region")
    page.get_by_label("Comparison").select_option("matches")
    page.get_by_placeholder("Such as region").fill("region")
    page.locator("#trial").get_by_text("2 of 3 rows").wait_for()
    page.get_by_role("button", name="Mask email as suggested").click()
    page.locator("#trial").get_by_text("****@example.com").wait_for()
    page.get_by_label("pay").select_option("hidden")
    assert not access.direct_level(group, access.get_table(access.operator(), "crm.customers"))
    page.get_by_role("button", name="Save").click()
    page.locator("#lifted").get_by_text("admin@example.com").wait_for()
    page.get_by_role("button", name="Save the rules").click()
    page.locator("#grants").get_by_text("email is masked").wait_for()
    assert ask(people.member, "select id, email from crm.customers") == [[1, "****@example.com"], [3, None]]

    page.goto("/workspace/permissions/?layer=crm")
    page.get_by_role("button", name="crm.customers").click()
    page.get_by_role("link", name="Support on crm.customers: Restricted Viewer, direct").click()
    assert page.get_by_label("Restricted Viewer").is_checked()
    page.get_by_label("Viewer: see, query and read").check()
    page.get_by_role("button", name="Save").click()
    page.get_by_text("This lifts the restriction").wait_for()
    assert ids(people.member) == [1, 3]
    page.get_by_role("button", name="Lift the restriction").click()
    page.get_by_text("Support is Viewer on crm.customers").wait_for()
    assert ids(people.member) == [1, 2, 3]
