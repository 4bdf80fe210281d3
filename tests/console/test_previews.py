"""Previews of a pipeline that is not saved."""

from tests import support
from tests.pipelines.fixtures import *  # noqa: F403
from tests.pipelines.helpers import query, rows, run
from workspace import access
from workspace.access import budgets
from workspace.actions import members
from workspace.models import Event, Table
from workspace.models.pipelines import Pipeline

OUTPUT = {"output_layer": "trusted", "output_table": "out"}
BOOK = """import nekt
people = nekt.load_table(layer_name="crm", table_name="customers")
print(people.to_csv())
nekt.save_table(people, "trusted", "out")
nekt.save_table(people[["id"]].head(1), "trusted", "second")
"""


def test_a_querys_preview_shows_the_callers_view_and_stores_nothing(people, limited, client):
    def preview(code):
        return client.post("/pipelines/-/preview/query/", {"code": code})

    client.force_login(limited)
    assert preview("from raw.orders").status_code == 403
    support.grant(limited, "editor", "trusted")
    shown = preview("from crm.customers").text
    assert "Ana" in shown and "left out or masked" in shown
    assert [hidden for hidden in ("Bo<", "ana@", "918273", "pay") if hidden in shown] == []
    assert Event.objects.values_list("action", "tables").first() == ("pipeline.preview", ["crm.customers"])
    assert preview("from raw.salaries").status_code == 404
    assert "cannot read information_schema" in preview("show tables").text
    assert "two columns named" in preview("select 1 as a, 2 as a").text
    assert len(preview("from range(1000000000000)").context["preview"].outputs[0].viewed.sheet.rows) == 100
    client.force_login(people.owner)
    assert "918273" in preview("from crm.customers").text and not Pipeline.objects.exists()


def test_a_pivot_that_previews_also_runs(editor, client):
    sql = "pivot raw.orders on status using sum(total) group by customer_id order by 1"
    client.force_login(editor)
    [output] = client.post("/pipelines/-/preview/query/", {"code": sql}).context["preview"].outputs
    assert run(editor, query(editor, sql)).status == "success"
    assert output.viewed.sheet.rows == rows("trusted.totals") == [[1, 80, 120], [2, None, 45]]


def test_a_notebooks_preview_shows_the_callers_view_and_stores_nothing(limited, client, boxed, settings):
    def preview(code, **fields):
        return client.post("/pipelines/-/preview/notebook/", {"code": code, **OUTPUT, **fields})

    support.grant(limited, "editor", "trusted")
    client.force_login(limited)
    reply, tables = preview(BOOK), Table.objects.count()
    outputs = {name: [row[0] for row in viewed.sheet.rows] for name, viewed in reply.context["preview"].outputs}
    assert outputs == {"trusted.out": [1, 3], "trusted.second": [1]} and "1,Ana," in reply.context["log"]
    assert [hidden for hidden in ("Bo,", "ana@", "918273", "pay") if hidden in reply.text] == []
    assert Table.objects.count() == tables and not Table.objects.filter(key="out").exists()

    assert preview("import nekt\nnekt.load_table('raw', 'salaries')").status_code == 404
    assert preview("pass", input_tables="raw.salaries").status_code == 404
    assert preview("pass", output_layer="raw", output_table="salaries").status_code == 403
    assert "output layer" in preview("pass", output_layer="").text
    failed = preview("x = 1\ny = x / 0\nz = 2")
    assert failed.context["fault"].place == (6, 15) and "ZeroDivisionError" in failed.text
    settings.NEKT_QUERY_SECONDS = 0
    assert "NEKT_QUERY_SECONDS" in preview("while True: pass").text


DAMAGED = """import os, nekt, pyarrow, pyarrow.parquet
rows = pyarrow.table({"a": pyarrow.array([b"a value" * 20 + bytes([255])]).view(pyarrow.string())})
pyarrow.parquet.write_table(rows, "/tmp/rows")
os.write(nekt._job["result"], b"overwrite\\n" + open("/tmp/rows", "rb").read())
os._exit(0)
"""


def test_an_error_about_what_a_notebook_saved_counts_against_the_budget(editor, client, boxed, one_day):
    members.set_budget(access.operator(), editor, 1)
    client.force_login(editor)
    fault = client.post("/pipelines/-/preview/notebook/", {"code": DAMAGED, **OUTPUT}).context["fault"]
    assert "a value" in fault.text
    assert budgets.Budget("user", editor.pk, 1).spent() == len(fault.text.encode())
