import base64
import io
import json

import pypdf
import pytest
from mcp_types import Implementation
from pypdf.generic import ContentStream, DictionaryObject, NameObject

from tests.oauth import flow
from tests.support import grant, new_token
from workspace import access
from workspace.actions import volumes

PNG = b"\x89PNG\r\n\x1a\n" + bytes(100)


def store(name, content):
    return volumes.add_file(access.operator(), "raw/docs", name, io.BytesIO(content)).full_name


def pdf(*pages, password=None):
    def named(**entries):
        return DictionaryObject({NameObject(f"/{key}"): value for key, value in entries.items()})

    writer = pypdf.PdfWriter()
    font = named(Type=NameObject("/Font"), Subtype=NameObject("/Type1"), BaseFont=NameObject("/Helvetica"))
    for text in pages:
        page = writer.add_blank_page(600, 800)
        page[NameObject("/Resources")] = named(Font=named(F1=font))
        stream = ContentStream(None, writer)
        stream.set_data(f"BT /F1 12 Tf 10 700 Td ({text}) Tj ET".encode())
        page.replace_contents(stream)
    if password:
        writer.encrypt(password)
    file = io.BytesIO()
    writer.write(file)
    return file.getvalue()


def pages(reader, path):
    replies = [reader.ok("read_file", path=path)]
    while token := replies[-1].get("next_page_token"):
        replies.append(reader.ok("read_file", path=path, page_token=token))
    return replies


@pytest.fixture
def reader(agent, people):
    return agent(people.owner)


def test_long_text_in_any_encoding_comes_whole_in_pages_that_fit(reader, settings):
    settings.NEKT_REPLY_BYTES = 2000
    western = 'Conceição disse "olá"\r\n\t' * 250
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        text = western + "🙂字" * 600 * encoding.startswith("utf")
        replies = pages(reader, store(f"{encoding}.txt", text.encode(encoding)))
        assert "".join(reply["text"] for reply in replies) == text
        assert len(replies) > 3 and all(reply["text"] for reply in replies)
        assert all(len(json.dumps(reply, ensure_ascii=False).encode()) <= 2000 for reply in replies)


def test_a_pdf_gives_its_text_across_replies(reader, settings):
    settings.NEKT_REPLY_BYTES = 2000
    long = " ".join(f"word{n}" for n in range(300))
    replies = pages(reader, store("lease.pdf", pdf("Rent is due", "", long)))
    assert "".join(reply["text"] for reply in replies) == f"[Page 1]\nRent is due\n\n[Page 3]\n{long}\n\n"
    assert len(replies) == 2 and replies[0]["note"].endswith("scanned images: 2.")


def test_an_image_is_returned_as_one(reader):
    reply = reader.raw("read_file", path=store("logo.dat", PNG))
    assert (reply.content[1].mime_type, base64.b64decode(reply.content[1].data)) == ("image/png", PNG)
    assert reader.code("read_file", path=store("huge.png", PNG + bytes(6 * 2**20))) == "limit"


def has_only_content(result):
    text, image = result["content"]
    assert json.loads(text["text"]) == {"path": "raw/docs/logo.png", "content_type": "image/png"}
    assert base64.b64decode(image["data"]) == PNG
    return "structuredContent" not in result


def on_the_wire(reply):
    return reply.model_dump(by_alias=True, exclude_unset=True)


@pytest.mark.parametrize("mode", ["auto", "legacy"])
@pytest.mark.parametrize("name", ["codex-mcp-client", "claude-code"])
def test_a_client_that_would_drop_an_image_gets_no_structured_content(agent, people, name, mode):
    """github.com/openai/codex/issues/38287 and github.com/anthropics/claude-code/issues/54737."""
    client = agent(people.owner, {"mode": mode, "client_info": Implementation(name=name, version="1")})
    assert has_only_content(on_the_wire(client.raw("read_file", path=store("logo.png", PNG))))
    assert client.ok("read_file", path=store("note.txt", b"Hello"))["text"] == "Hello"


def test_such_a_client_is_also_known_by_its_user_agent(server, people):
    """github.com/openai/codex/issues/46028 gives the header."""
    params = {"name": "read_file", "arguments": {"path": store("logo.png", PNG)}}
    headers = {"Authorization": f"Bearer {new_token(people.owner)}", "User-Agent": "codex-mcp-client/0.154.0"}
    with flow.http(server) as web:
        reply = web.post(
            "/mcp", json={"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}, headers=headers
        )
    assert has_only_content(reply.json()["result"])


def test_other_clients_keep_structured_content_unless_they_ask(reader):
    path = store("logo.png", PNG)
    assert reader.ok("read_file", path=path) == {"path": path, "content_type": "image/png"}
    assert has_only_content(on_the_wire(reader.raw("read_file", path=path, image_only=True)))


def test_a_file_without_text_says_why(reader):
    for name, content, reason in [
        ("empty.txt", b"", "empty"),
        ("program.txt", bytes(range(256)) * 4, "no text"),
        ("scan.pdf", pdf("", ""), "has no text"),
        ("locked.pdf", pdf("Secret", password="open"), "password"),
    ]:
        reply = reader.ok("read_file", path=store(name, content))
        assert reply["text"] == "" and reason in reply["note"]
    assert "damaged" in reader.call("read_file", path=store("cut.pdf", pdf("Rent")[:200]))["error"]


def test_a_hidden_file_looks_missing_on_every_page(agent, people, data):
    path = store("long.txt", b"x" * 100_000)
    member = agent(people.member)
    hidden, missing = (member.call("read_file", path=one) for one in (path, "raw/docs/none.txt"))
    assert hidden["code"] == "not_found" and hidden["error"].replace("long", "none") == missing["error"]
    grant(people.member, "viewer", "raw/docs")
    token = member.ok("read_file", path=path)["next_page_token"]
    assert member.ok("read_file", path=path, page_token=token)["text"]
    assert agent(people.owner, tables=["raw.orders"]).code("read_file", path=path) == "not_found"
    grant(people.member, "none", "raw/docs")
    assert member.code("read_file", path=path, page_token=token) == "not_found"


def test_a_page_token_is_for_one_version_of_one_file(reader):
    path = store("long.txt", b"x" * 100_000)
    token = reader.ok("read_file", path=path)["next_page_token"]
    assert reader.code("read_file", path=path, page_token="é") == "invalid"
    store("long.txt", b"y" * 100_000)
    assert "replaced" in reader.call("read_file", path=path, page_token=token)["error"]
