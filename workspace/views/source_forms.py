"""The forms of the source pages. The actions check the values."""

from typing import Any

from django import forms

from workspace.lakehouse.extractors.addresses import KINDS, Address
from workspace.lakehouse.extractors.requests import Choice, RemoteTable
from workspace.models.sources import SourceTable

from .schedule_picker import PickerForm

_TLS = [
    ("prefer", "If the server offers it"),
    ("require", "Required"),
    ("verify-ca", "Required, with a certificate from the authority below"),
    ("verify-full", "Required, with a valid certificate for this host"),
    ("disable", "Off"),
]


def _secret(label: str) -> forms.CharField:
    """It is never sent back to the browser."""
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, required=False, strip=False, widget=widget)


class ConnectionForm(forms.Form):
    """Fields are named as the parts and the options of an `Address` are."""

    name = forms.CharField(max_length=128)
    layer = forms.CharField(max_length=128, help_text="Where its tables go. It is created if needed.")

    def __init__(self, kind: str, is_new: bool, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.kind = kind
        if not is_new:
            del self.fields["name"]
            self.fields["password"].help_text = "Empty keeps the stored one, unless the connection changes."
        if "schema" not in KINDS[kind].options:
            self.fields.pop("schema", None)

    def address(self) -> Address:
        given = self.cleaned_data
        options = {name: given[name] for name in KINDS[self.kind].options if given.get(name) not in ("", "prefer")}
        database = given["database"].lstrip("/")
        return Address(
            self.kind, given["host"].lower(), given.get("port"), database, given["user"], given["password"], options
        )


class DatabaseForm(ConnectionForm):
    host = forms.CharField()
    port = forms.IntegerField(required=False)
    database = forms.CharField()
    schema = forms.CharField(required=False, help_text="Empty for all.")
    user = forms.CharField(help_text="An account that may only read is enough.")
    password = _secret("Password")
    sslmode = forms.ChoiceField(label="TLS", choices=_TLS)
    sslrootcert = forms.CharField(
        label="Certificate authority", required=False, help_text="A file on this server, if it is not a public one."
    )


class StoreForm(ConnectionForm):
    host = forms.CharField(label="Bucket")
    database = forms.CharField(label="Prefix", required=False, help_text="Each file or folder there is a table.")
    endpoint = forms.CharField(required=False, help_text="Such as https://host:9000. Empty for Amazon S3.")
    region = forms.CharField(required=False, help_text="Empty for us-east-1.")
    user = forms.CharField(label="Access key ID", required=False, help_text="Empty for a public bucket.")
    password = _secret("Secret access key")


def connection_form(kind: str, is_new: bool, *arguments: Any, **options: Any) -> ConnectionForm:
    return (DatabaseForm if KINDS[kind].port else StoreForm)(kind, is_new, *arguments, **options)


class TimingForm(PickerForm):
    full_every_hours = forms.IntegerField(
        label="Hours between full syncs",
        required=False,
        min_value=1,
        help_text="Only a full sync sees deleted rows. Empty for never.",
    )


class TablesForm(TimingForm):
    every_table = forms.BooleanField(label="Also sync the tables that appear later", required=False)


class TableForm(forms.Form):
    """One row of the picker."""

    chosen = forms.BooleanField(required=False)
    cursor = forms.ChoiceField(required=False)
    left_out = forms.MultipleChoiceField(label="Leave out", required=False, widget=forms.CheckboxSelectMultiple)
    key = forms.MultipleChoiceField(label="Merge by", required=False, widget=forms.CheckboxSelectMultiple)
    look_back = forms.IntegerField(
        label="Look-back",
        required=False,
        min_value=0,
        help_text="Seconds, or units of a number, to read again behind the cursor. Empty for the default.",
    )
    reading = forms.CharField(required=False, widget=forms.TextInput({"spellcheck": "false", "size": 45}))

    def __init__(self, data: Any, table: RemoteTable, feed: SourceTable | None, is_ticked: bool) -> None:
        self.table, self.feed = table, feed
        titles = [column.name for column in table.columns]
        initial: dict[str, Any] = {"chosen": is_ticked}
        if feed:
            left_out = [title for title in titles if feed.columns and title not in feed.columns]
            initial |= {"cursor": feed.cursor, "left_out": left_out}
            initial |= {"key": feed.merge_keys, "look_back": feed.look_back, "reading": feed.reading}
        super().__init__(data, prefix=table.id.encode().hex(), initial=initial)
        cursors = [(one.name, f"Incremental, by {one.name}") for one in table.columns if one.can_be_cursor]
        columns = [(one.name, f"{one.name} ({one.declared[:40]})") for one in table.columns]
        for name, choices in {"cursor": [("", "Full"), *cursors], "left_out": columns, "key": columns}.items():
            field = self.fields[name]
            assert isinstance(field, forms.ChoiceField)
            field.choices = choices
        self.fields["cursor"].widget.attrs["aria-label"] = f"How to sync {table.id}"
        self.fields["reading"].widget.attrs["aria-label"] = f"Reading options of {table.id}"
        if table.primary_key and not initial.get("key"):
            del self.fields["key"]

    def clean_left_out(self) -> list[str]:
        if self.table.columns and len(set(self.cleaned_data["left_out"])) == len(self.table.columns):
            raise forms.ValidationError("Keep at least one column.")
        return self.cleaned_data["left_out"]

    @property
    def has_idle_settings(self) -> bool:
        """They were entered for a table that is not ticked."""
        return not self.cleaned_data["chosen"] and any(name != "chosen" for name in self.changed_data)

    def choice(self) -> Choice:
        given = self.cleaned_data
        kept = [column.name for column in self.table.columns if column.name not in given["left_out"]]
        columns = kept if given["left_out"] else []
        return Choice(
            self.table.id, columns, given["cursor"], given.get("key", []), given["look_back"], given["reading"]
        )
