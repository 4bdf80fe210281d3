import io
from dataclasses import fields

import pytest
from django.core.management import CommandError, call_command

from tests.support import ROOT, manage
from workspace.lakehouse.readers.orders import Options
from workspace.models import Layer


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_an_excel_export_from_brazil_reaches_an_agent(agent, people, tmp_path):
    path = tmp_path / "vendas.csv"
    path.write_bytes("cidade;dia;valor\r\nMaceió;28/02/2026;9.876,54\r\n".encode("cp1252"))
    done = manage("loadtable", "raw.vendas", path)
    assert done.stdout == "Loaded raw.vendas (1 row, 3 columns).\n"
    assert done.stderr.startswith("Warning: vendas.csv:") and "cp1252" in done.stderr
    assert agent(people.owner).rows("from raw.vendas") == [["Maceió", "2026-02-28", 9876.54]]


def test_a_refusal_names_the_option_that_settles_it(transactional_db, tmp_path):
    path = tmp_path / "days.csv"
    path.write_text("due,n\n05/06/2026,1\n")
    with pytest.raises(CommandError, match=r"'due'.*--dates"):
        call_command("loadtable", "raw.days", path)
    assert not Layer.objects.exists()
    out = io.StringIO()
    call_command("loadlayer", "raw", tmp_path, "--dates", "day-first", stdout=out)
    call_command("loadtable", "raw.days", path, "--append", "--dates", "day-first", stdout=out)
    assert out.getvalue().splitlines() == [
        "Loaded raw.days (1 row, 2 columns).",
        "Added 1 row to raw.days (now 2 rows, 2 columns).",
    ]


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["raw.t", "absent.csv"], "no such file"),
        (["t", "absent.csv"], "with its layer"),
        (["raw.t", "absent.csv", "--delimiter", "ab"], "one character"),
    ],
)
def test_a_mistake_is_named(transactional_db, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("loadtable", *arguments)


def test_a_terminal_sees_progress(transactional_db, tmp_path):
    (tmp_path / "a.csv").write_text("a\n1\n")
    terminal = Terminal()
    call_command("loadtable", "raw.a", tmp_path / "a.csv", stdout=io.StringIO(), stderr=terminal)
    assert "\rWriting the table" in terminal.getvalue()


def test_every_option_is_in_the_manual():
    manual = (ROOT / "docs" / "loading.md").read_text()
    assert [field.name for field in fields(Options) if f"`--{field.name.replace('_', '-')}" not in manual] == []
