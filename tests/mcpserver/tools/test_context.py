import json

import pytest

from workspace import access
from workspace.actions import context
from workspace.models import Event
from workspace.models.context import ContextDocument

GET = "get_semantic_context"


@pytest.fixture
def document(db):
    return context.create_document(access.operator(), "Pay", "Payroll is in @table::raw.salaries.")


def test_an_admin_writes_documents_and_search_follows_at_once(agent, people, data):
    admin, member = agent(people.admin), agent(people.member)
    assert member.ok(GET, question="churn") == {"matched": False, "documents": []}

    text = "Churn: 90 idle days in @table::raw.orders. Not @table::raw.gone, nor @table::orders."
    made = admin.ok("create_context_document", name="Terms", content=text)
    assert made["broken_mentions"] == ["raw.gone", "orders"]
    [found] = member.ok(GET, question="When has a customer churned?")["documents"]
    assert (found["id"], found["name"], found["content"]) == (made["id"], "Terms", text)

    admin.ok("update_context_document", id=made["id"], content="The fiscal year starts in February.")
    assert not member.ok(GET, question="churn")["matched"]
    admin.ok("update_context_document", id=made["id"], name="Calendar")
    assert [one["name"] for one in member.ok(GET, question="fiscal year")["documents"]] == ["Calendar"]

    admin.ok("delete_context_document", id=made["id"])
    assert member.code(GET, id=made["id"]) == "not_found"
    assert not member.ok(GET, question="fiscal year")["matched"]
    logged = Event.objects.filter(action__startswith="context.", user=people.admin)
    assert [event.action[8:] for event in logged] == ["delete", "update", "update", "create"]


@pytest.mark.parametrize(
    ("who", "options"),
    [
        ("member", {}),
        ("owner", {"read_only": True}),
        ("owner", {"tables": ["raw.orders"], "read_only": False}),
    ],
)
def test_others_read_but_cannot_write(agent, people, data, document, who, options):
    client, pk = agent(getattr(people, who), **options), str(document.pk)
    assert client.code("create_context_document", name="New", content="Text") == "forbidden"
    assert client.code("update_context_document", id=pk, content="Text") == "forbidden"
    assert client.code("delete_context_document", id=pk) == "forbidden"
    assert [one["content"] for one in client.ok(GET)["documents"]] == [document.content]


def test_a_mention_adds_nothing_of_the_table(agent, people, data, document):
    result = agent(people.member).ok(GET, question="payroll")
    assert [one["content"] for one in result["documents"]] == [document.content]
    assert "grade" not in json.dumps(result)


def test_bad_writes_are_refused_and_change_nothing(agent, people, document):
    client = agent(people.owner)
    for name, content in [("PAY", "x"), (" ", "x"), ("x" * 201, "x"), ("New", " "), ("New", "x" * 500_001)]:
        assert client.code("create_context_document", name=name, content=content) == "invalid"
    assert client.code("update_context_document", id=str(document.pk)) == "invalid"
    assert client.code("update_context_document", id="7", name="x") == "not_found"
    assert list(ContextDocument.objects.values_list("name", "version")) == [("Pay", 1)]


def test_a_huge_document_gives_passages_by_question_and_pages_by_id(agent, people, settings):
    filler = [f"## Seção {n}\n\n" + "Parcels leave the warehouse daily. " * 30 for n in range(300)]
    text = "\n\n".join([*filler[:99], "## Churn\n\nNinety idle days.", *filler[99:], "## Margin\n\nPrice less cost."])
    client = agent(people.owner)
    pk = client.ok("create_context_document", name="Handbook", content=text)["id"]

    [found] = client.ok(GET, question="What is churn, and how is margin defined?")["documents"]
    assert "Ninety idle days" in found["content"]
    assert "Price less cost" in found["content"]
    assert "Parcels" not in found["content"]

    pages, token = [], None
    while token or not pages:
        reply = client.raw(GET, id=pk, page_token=token)
        assert len(reply.content[0].text.encode()) <= settings.NEKT_REPLY_BYTES
        pages.append(reply.structured_content)
        token = pages[-1].get("next_page_token")
    assert "".join(page["documents"][0]["content"] for page in pages) == text

    settings.NEKT_REPLY_BYTES = 2000
    reply = client.raw(GET, question="parcels; warehouse; daily")
    assert reply.structured_content["matched"]
    assert len(reply.content[0].text.encode()) <= 2000
    client.ok("update_context_document", id=pk, content="Short.")
    assert client.code(GET, id=pk, page_token=pages[0]["next_page_token"]) == "invalid"
