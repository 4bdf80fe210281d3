"""A program that extends release 0.1.0's forms."""

from workspace import access
from workspace.views.pipeline_forms import NotebookForm


class Stricter(NotebookForm):
    def clean_code(self):
        return super().clean_code().strip()

    def clean_input_tables(self):
        return sorted(super().clean_input_tables())


def test_a_subclass_builds_on_the_cleaning_of_code_and_inputs(data):
    typed = {"name": "n", "output_layer": "raw", "output_table": "t", "timezone": "UTC"}
    form = Stricter(access.operator(), typed | {"code": "a\r\nb\r\n", "input_tables": "raw.b,raw.a,"})
    assert form.is_valid(), form.errors
    assert (form.cleaned_data["code"], form.cleaned_data["input_tables"]) == ("a\nb", ["raw.a", "raw.b"])
