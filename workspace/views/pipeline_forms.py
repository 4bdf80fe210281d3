"""The forms of the pipeline pages. The actions check the values."""

from typing import Any

from django import forms

from workspace import access
from workspace.access import Principal
from workspace.lakehouse import dialects
from workspace.models import Level
from workspace.queries import faults
from workspace.queries.faults import Fault

from .editor import CodeField
from .schedule_picker import PickerForm

_NOTEBOOK = """\
import nekt

df = nekt.load_table(layer_name="raw", table_name="orders")
nekt.save_table(df=df, layer_name="trusted", table_name="my_table")"""


class CommaList(forms.CharField):
    def clean(self, value: Any) -> list[str]:
        return [item.strip() for item in super().clean(value).split(",") if item.strip()]


class ScheduleForm(PickerForm):
    after = CommaList(
        label="Start after", required=False, help_text="Pipelines, sources or synced tables, separated by commas."
    )


class PipelineForm(ScheduleForm):
    name = forms.CharField(max_length=100)
    output_layer = forms.ChoiceField()
    output_table = forms.CharField(help_text="A new table, which belongs to this pipeline.")

    def __init__(self, principal: Principal, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        layers = [(layer.name, layer.name) for layer in access.layers(principal, Level.EDITOR)]
        self.fields["output_layer"] = forms.ChoiceField(choices=[("", "Choose a layer"), *layers])

    def clean_code(self) -> str:
        """For subclasses, as in release 0.1.0. The field does the cleaning."""
        return self.cleaned_data["code"]

    @property
    def fault(self) -> Fault | None:
        """Why it was not saved, with the place in the code if it has one."""
        errors = self.non_field_errors()
        return faults.locate(self.cleaned_data.get("code", ""), str(errors[0])) if errors else None


class QueryForm(PipelineForm):
    code = CodeField("sql", "SELECT * FROM layer.table", label="SQL")
    dialect = forms.ChoiceField(choices=list(dialects.LABELS.items()))
    mode = forms.ChoiceField(
        label="Each run",
        required=False,
        choices=[
            ("overwrite", "Replaces the rows"),
            ("append", "Appends its rows"),
            ("merge", "Merges its rows by key"),
        ],
    )
    merge_keys = CommaList(label="Key of a merge", required=False, help_text="Columns, separated by commas.")


class NotebookForm(PipelineForm):
    code = CodeField(
        "python",
        _NOTEBOOK,
        label="Python",
        help_text="Runs with pandas or PySpark in a sandbox, with no network. What it prints goes to the log.",
    )
    input_tables = CommaList(
        label="Other input tables",
        required=False,
        help_text="Only those that no literal load_table call names, separated by commas.",
    )

    def clean_input_tables(self) -> list[str]:
        """For subclasses, as in release 0.1.0. The field does the cleaning."""
        return self.cleaned_data["input_tables"]
