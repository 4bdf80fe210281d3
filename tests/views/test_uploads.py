import gzip
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from playwright.sync_api import expect

from tests.lakehouse.readers.samples import saved, workbook
from tests.support import eventually, grant
from workspace import access
from workspace.actions import loads, uploads
from workspace.errors import Canceled
from workspace.lakehouse.readers.orders import Options
from workspace.models import Table, lake

START = "/catalog/-/load/"
DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def signed_in(user, **options):
    client = Client(headers={"host": "127.0.0.1"}, **options)
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def send(client, content=b"a\n1\n", name="a.csv"):
    return client.post(START, {"file": SimpleUploadedFile(name, content)})


def confirmed(client, url, form):
    asked = client.post(url, form)
    return (
        client.post(url, form | {"seen": asked.context["seen"], "deliberate": "on"})
        if asked.status_code == 200
        else asked
    )


def held():
    return list(lake().root.glob("staging/*/file"))


def test_drop_check_correct_and_load(visit, agent, people):
    page = visit(people.owner)
    page.goto(START)
    file = "<b>cidade</b>;dia;loja\r\nBelém;01/02/2026;12\r\n".encode("cp1252")
    page.evaluate(DROP, ["vendas 2026.csv", list(file)])
    expect(page.get_by_role("alert")).to_contain_text("'dia' is ambiguous")
    expect(page.get_by_role("alert")).to_contain_text("Set “Dates”")
    expect(page.get_by_label("Delimiter")).to_have_accessible_description("Detected: semicolon.")
    columns = page.get_by_role("region", name="First rows").get_by_role("columnheader")
    expect(columns.first).to_contain_text("<b>cidade</b>")
    page.get_by_label("Dates").select_option("day-first")
    expect(page.get_by_role("cell", name="2026-02-01")).to_be_visible()
    page.get_by_label("Type of loja").select_option("Type: text")
    expect(columns.last).to_contain_text("varchar")
    page.get_by_role("button", name="Load", exact=True).click()
    expect(page.get_by_text("Loaded 1 row into raw.vendas_2026.")).to_be_visible()
    assert agent(people.owner).rows("from raw.vendas_2026") == [["Belém", "2026-02-01", "12"]]
    assert not held()


def test_the_header_the_last_row_and_a_type_can_be_chosen(visit, agent, people):
    page = visit(people.owner)
    page.goto(START)
    file = "Rota,May\nname,desk\ngiven,number\nAda,07\nBo,12\nask <i>Cy</i>\n"
    page.evaluate(DROP, ["rota.csv", list(file.encode())])
    expect(page.get_by_role("alert")).to_contain_text("Line 6 has 1 field")
    expect(page.get_by_role("cell", name="ask <i>Cy</i>")).to_be_visible()
    columns = page.get_by_role("region", name="First rows").get_by_role("columnheader")
    page.get_by_label("Last row: row 5").click()
    expect(columns.first).to_contain_text("Rota")
    page.get_by_label("Header: row 3").click()
    expect(columns.first).to_contain_text("given")
    page.get_by_label("Header: row 2").press("Space")
    expect(columns.first).to_contain_text("name given")
    expect(page.get_by_label("Header: row 2")).to_be_focused()
    page.get_by_label("Type of desk number").select_option("Type: number")
    expect(columns.last).to_contain_text("bigint")
    page.get_by_role("button", name="Load", exact=True).click()
    expect(page.get_by_text("Loaded 2 rows into raw.rota.")).to_be_visible()
    assert agent(people.owner).rows('select "name given", "desk number" from raw.rota') == [["Ada", 7], ["Bo", 12]]


def test_a_late_look_at_the_progress_does_not_use_up_the_news_of_the_load(visit, people):
    page, held = visit(people.owner), []
    page.goto(f"{START}?table=raw.rota")
    page.evaluate(DROP, ["rota.csv", list(b"name,desk\nAda,7\n")])
    expect(page.get_by_role("heading", name="1 row")).to_be_visible()
    page.route("**/load/*/load/", lambda route: held.append(route))
    page.get_by_role("button", name="Load", exact=True).click()
    while not held:
        page.wait_for_event("response")
    reply = held[0].fetch()  # the browser has the reply's cookies, and the page has not seen the reply yet
    for _ in range(2):  # the first may have set out before that
        page.wait_for_event("response", lambda response: response.status == 404)
    held[0].fulfill(headers={"HX-Redirect": reply.headers["hx-redirect"]})
    expect(page.get_by_text("Loaded 1 row into raw.rota.")).to_be_visible()


def test_a_workbook_can_become_a_layer(visit, people, tmp_path):
    path = tmp_path / "shop.xlsx"
    path.write_bytes(saved(workbook(Items=[["a", "b"], [1, 2]], Sales=[["c", "d"], [3, 4]])))
    page = visit(people.owner)
    page.goto(f"{START}?layer=shop")
    page.locator("[type=file]").set_input_files(path)
    page.get_by_label("Sheet or table").select_option("Sales")
    expect(page.get_by_role("region", name="First rows").get_by_role("cell", name="4")).to_be_visible()
    page.get_by_label("Load all 2 tables").check()
    page.get_by_role("button", name="Load", exact=True).click()
    expect(page.get_by_text("Loaded 2 tables into shop.")).to_be_visible()
    assert [str(table) for table in Table.objects.all()] == ["shop.Items", "shop.Sales"]


def test_what_is_ticked_in_one_sheet_does_not_cut_another_unseen(visit, people, tmp_path):
    path = tmp_path / "shop.xlsx"
    rows = [["a", "b"], ["x", 10], ["y", 25], ["z", 31]]
    path.write_bytes(saved(workbook(Items=rows, Sales=[["Sales"], *rows])))
    page = visit(people.owner)
    page.goto(START)
    page.locator("[type=file]").set_input_files(path)
    page.get_by_text("Where the table is").click()
    page.get_by_label("Last row: row 2").click()
    expect(page.get_by_role("heading", name="1 row")).to_be_visible()
    page.get_by_label("Load all 2 tables").check()
    expect(page.get_by_text("apply to every table")).to_be_visible()
    page.get_by_label("Sheet or table").select_option("Sales")
    expect(page.get_by_role("heading", name="3 rows")).to_be_visible()
    expect(page.get_by_text("apply to every table")).to_be_hidden()
    expect(page.locator(".warnings li")).to_have_text([re.compile("^Row 2 was taken as the header")])


def test_a_refusal_keeps_the_sheets_and_enter_only_checks(visit, people, tmp_path):
    path = tmp_path / "shop.xlsx"
    rows = [["a", "b"], ["Total", 99], ["x", 10], ["y", 25]]
    path.write_bytes(saved(workbook(Items=rows, Sales=rows)))
    page = visit(people.owner)
    page.goto(START)
    page.locator("[type=file]").set_input_files(path)
    expect(page.get_by_text("set “Rows to leave out” to 2")).to_be_visible()
    page.get_by_label("Sheet or table").select_option("Sales")
    page.get_by_label("Header row", exact=False).first.fill("50")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Row 50 is empty")).to_be_visible()
    expect(page.get_by_role("combobox", name="Sheet or table")).to_have_value("Sales")
    expect(page.get_by_label("Load all 2 tables")).to_be_visible()
    page.get_by_label("Header row", exact=False).first.fill("")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="3 rows")).to_be_visible()
    page.get_by_label("Rows to leave out").fill("2")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="2 rows")).to_be_visible()
    assert not Table.objects.exists()
    page.get_by_role("button", name="Load", exact=True).click()
    page.wait_for_url("**/catalog/raw.shop/")
    expect(page.get_by_text("As “Rows to leave out” asks, it was read without row 2.")).to_have_count(1)


def test_the_tables_of_a_document_stay_on_offer_beside_the_whole(people):
    client = signed_in(people.owner)
    url = send(client, b'{"a": [{"n": 1}], "b": [{"n": 2}]}', "data.json").url
    offered = client.post(f"{url}check/").context["form"].tables
    assert client.post(f"{url}check/", {"pick": ".", "choice": offered}).context["form"].tables == ["a", "b", "."]


def test_a_type_whose_column_was_renamed_is_said_to_lapse(people):
    client = signed_in(people.owner)
    check = send(client, b"shop,2026\ncode,units\n10115,3\n").url + "check/"
    chosen = {"type": "code=text", "header_row": 2}
    assert "any more" not in client.post(check, chosen).text
    renamed = client.post(check, chosen | {"header_row": 1, "header_rows": 2})
    assert renamed.context["warnings"][0].startswith("There is no column 'code' any more")


def test_a_date_format_is_checked_before_the_load_and_chooses_no_type(people):
    client = signed_in(people.owner)
    check = send(client, b"day,n\n31-01-26,3\n").url + "check/"
    assert client.post(check, {"date_format": "dya=%d-%m-%y"}).context["problems"] == [
        "It has no column 'dya', which “Date formats” names."
    ]
    shown = client.post(check, {"date_format": "day=%d-%m-%y"}).context
    assert shown["table"].first_rows == [["2026-01-31", "3"]] and shown["columns"][0].chosen == ""


def test_a_table_is_replaced_only_on_purpose_and_a_refusal_keeps_the_upload(people, data):
    client = signed_in(people.owner)
    url = send(client, name="orders.csv").url
    target = {"layer": "raw", "table": "orders"}
    for every in ({}, {"every_table": "on"}):
        refused = client.post(f"{url}load/", target | every | {"mode": "new"})
        assert refused.status_code == 400 and "already a table" in refused.text
    assert "it lacks" in client.post(f"{url}load/", target | {"mode": "append"}).text
    assert Table.objects.get(name="orders").row_count == 3
    assert confirmed(client, f"{url}load/", target | {"mode": "replace"}).status_code == 302
    assert Table.objects.get(name="orders").row_count == 1
    assert client.post(f"{url}load/", target | {"mode": "append"}).status_code == 404


def test_only_an_editor_may_send_and_only_where_they_are_one(people, data):
    client = signed_in(people.member)
    grant(people.member, "viewer", "raw")
    assert client.get(START).status_code == send(client).status_code == 403 and not held()
    grant(people.member, "editor", "raw.orders")
    url = send(client).url
    assert "trusted" not in client.get(url).text

    def status(layer, table):
        return confirmed(client, f"{url}load/", {"layer": layer, "table": table, "mode": "replace"}).status_code

    assert status("raw", "customers") == 403
    assert status("trusted", "customer_orders") == status("nowhere", "t") == 404
    assert status("raw", "orders") == 302


def test_an_upload_is_its_senders_alone(people):
    owner, admin = signed_in(people.owner), signed_in(people.admin)
    url = send(owner).url
    assert {admin.get(url + end).status_code for end in ("", "progress/")} == {404}
    assert {admin.post(url + end).status_code for end in ("check/", "load/", "discard/")} == {404}
    assert "1 row" in owner.post(f"{url}check/").text
    assert owner.get(f"{url}progress/").json()["stage"] == "Counting the rows"
    assert owner.post(f"{url}discard/").status_code == 302 and not held()


def test_a_form_from_another_site_stores_nothing(people):
    assert send(signed_in(people.owner, enforce_csrf_checks=True)).status_code == 403 and not held()


def test_limits_are_named(people, settings):
    settings.NEKT_UPLOAD_MB = 1
    client = signed_in(people.owner)
    for size in (2**20 + 1, 2**21):
        refused = send(client, b"1" * size)
        assert refused.status_code == 413 and "NEKT_UPLOAD_MB" in refused.text and not held()
    url = send(client, gzip.compress(b"1\n" * 2**20), "a.csv.gz").url
    assert "unpacks to more than 1 MB" in client.post(f"{url}check/").text


def test_bad_settings_are_explained(people):
    client = signed_in(people.owner)
    url = send(client).url
    assert "Set “Encoding”" in client.post(f"{url}check/", {"encoding": "klingon"}).text
    assert "whole number" in client.post(f"{url}check/", {"header_row": "x"}).text


def test_uploads_do_not_pile_up(people, monkeypatch):
    client = signed_in(people.owner)
    urls = [send(client).url for _ in range(uploads.HELD_PER_PERSON + 1)]
    lake().sweep()
    assert [client.get(url).status_code for url in urls] == [404] + [200] * uploads.HELD_PER_PERSON
    monkeypatch.setattr(uploads, "HOLD_SECONDS", 0)
    assert eventually(lambda: not held())


def test_a_preview_gives_way_to_a_later_one(people):
    send(signed_in(people.owner))
    upload = uploads.Upload(held()[0].parent, "a.csv")
    earlier, later = (upload.request(Options(), yielding=True) for _ in range(2))
    with pytest.raises(Canceled):
        loads.preview(access.operator(), earlier)
    assert loads.preview(access.operator(), later).tables[0].rows == 1
