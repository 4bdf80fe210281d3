"""Users' text stays text, and every page can be used with a screen reader and on a phone."""

import csv
import io

import pytest

from tests.support import ROOT, grant
from tests.views import cast
from workspace import access, queries
from workspace.models import Level

MARK = """"'><img src=x onerror=alert(1)>"""


def sign_in(client, user):
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")


def test_markup_stays_text_on_every_page(db, client):
    world = cast.build(MARK)
    sign_in(client, world.users["owner"])
    replies = [client.get(url, follow=True) for url in cast.pages(world.names)]
    replies += [
        client.get(url, {"q": MARK, "who": MARK}, follow=True) for url in cast.pages(world.names) if "?" not in url
    ]
    replies += [client.post("/sql/", {"sql": sql, "dialect": "duckdb"}) for sql in ("from raw.orders", MARK)]
    assert sum("&lt;img src=x" in reply.text for reply in replies) > 100
    assert [reply.request["PATH_INFO"] for reply in replies if "<img src=x" in reply.text] == []
    assert all("default-src 'self'" in reply["Content-Security-Policy"] for reply in replies)
    assert not any("unsafe" in reply["Content-Security-Policy"] for reply in replies)


def test_an_uploaded_page_is_only_ever_a_download(db, client):
    world = cast.build(MARK)
    sign_in(client, world.users["viewer"])
    reply = client.get("/catalog/-/download/", {"path": f"raw/contracts/{world.names['file']}"})
    assert reply.getvalue() == MARK.encode()
    assert (reply["Content-Type"], reply["X-Content-Type-Options"]) == ("application/octet-stream", "nosniff")
    assert reply["Content-Disposition"].startswith('attachment; filename="terms\\"\'>')


def test_exported_cells_never_become_formulas_and_members_get_only_their_own(people, client):
    texts = ["=1+1", "+1", "-1", "@SUM(1)", "\t=1", " =1", "x;=1", "a\r\n=1", "plain, with a comma"]
    for user in (people.member, people.other):
        for text in texts:
            with queries.audited(access.for_user(user), "execute_sql", queries.Call(sql=text)):
                pass
    sign_in(client, people.member)
    exported = client.get("/workspace/activity/export/").getvalue().decode("utf-8-sig")
    cells = [row["sql"] for row in csv.DictReader(io.StringIO(exported, newline=""))]
    assert [cell.replace("'", "") for cell in cells] == texts[::-1]
    for delimiter in ",;\t":
        rows = csv.reader(io.StringIO(exported, newline=""), delimiter=delimiter)
        assert not [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))]


def test_a_confirmation_does_nothing_if_its_preview_is_out_of_date(people, data, client):
    grant(people.member, "viewer", "raw.orders")
    grant(people.member, "viewer", "raw")
    sign_in(client, people.admin)
    url = "/workspace/permissions/grant/?resource=raw.orders&user=member@example.com"
    seen = client.post(url, {"level": "none"}).context["impact"]
    assert not seen.losses
    grant(people.member, "none", "raw")
    again = client.post(url, {"level": "none", "seen": seen.fingerprint})
    table = access.get_table(access.for_user(people.member), "raw.orders")
    assert "nothing was done" in again.text
    assert client.post(url, {"level": "none", "seen": again.context["impact"].fingerprint}).status_code == 302
    assert access.direct_level(people.member, table) == Level.NONE


def test_an_upload_over_the_limit_is_refused_before_it_is_read(people, client, settings):
    settings.NEKT_UPLOAD_MB = 1
    sign_in(client, people.owner)
    reply = client.post("/catalog/-/add-file/?resource=raw/contracts", {"file": io.BytesIO(bytes(2**21))})
    assert reply.status_code == 413 and "NEKT_UPLOAD_MB" in reply.text


AXE_PARTS = 4  # so that the test processes can share the longest test
GRAVE_FAULTS = """async () => {
    const grave = axe._audit.rules.filter(rule => rule.enabled && ["serious", "critical"].includes(rule.impact));
    const runOnly = grave.filter(rule => !rule.tags.includes("experimental")).map(rule => rule.id);
    if (!runOnly.includes("color-contrast")) throw new Error("axe lists its rules in another way");
    const {violations} = await axe.run({runOnly, resultTypes: ["violations"], preload: false});
    const faults = violations.map(found => `${found.id}: ${found.nodes[0].html.slice(0, 100)}`);
    return document.documentElement.scrollWidth > innerWidth ? [...faults, "wider than the screen"] : faults;
}"""


@pytest.mark.parametrize("part", range(AXE_PARTS))
def test_axe_finds_nothing_serious_and_nothing_overflows(visit, part):
    axe = ROOT / "tests/clients/node_modules/axe-core/axe.min.js"
    if not axe.exists():
        pytest.skip("needs axe-core: npm install --prefix tests/clients")
    world, problems = cast.build(), []
    page = visit(world.users["owner"], reduced_motion="reduce")
    page.add_init_script(path=axe)
    looks = [("light", 1280), ("dark", 390)]
    for url in cast.pages(world.names)[part::AXE_PARTS]:
        page.goto(url)
        for scheme, width in looks:
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 800})
            problems += [(url, scheme, fault) for fault in page.evaluate(GRAVE_FAULTS)]
        looks.reverse()  # the next page opens as this one was left
    assert problems == []
