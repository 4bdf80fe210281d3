"""Form fields that several pages have."""

from django import forms


def end_field(help_text: str = "In UTC. Leave it empty for no end.") -> forms.DateTimeField:
    widget = forms.DateTimeInput({"type": "datetime-local", "step": "1"}, "%Y-%m-%dT%H:%M:%S")
    return forms.DateTimeField(label="Until", required=False, widget=widget, help_text=help_text)


class EndForm(forms.Form):
    until = end_field()


def budget_field() -> forms.IntegerField:
    return forms.IntegerField(
        label="Budget, in MB a day",
        required=False,
        min_value=1,
        max_value=10**9,
        help_text="The most that tables and files return in a day. Leave it empty for no limit.",
    )
