"""What members and tokens have used in some days, as far as the activity log can tell."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import TextField
from django.db.models.functions import Cast
from django.utils import timezone

from workspace.lakehouse import names
from workspace.models import Event, Layer, Resource, Table, User, Volume, Workspace, abridging
from workspace.models.pipelines import End

from . import grants

_Place = tuple[str, int]  # a resource's kind and id
RENAMES = [f"{kind}.{verb}" for kind in ("layer", "table", "volume") for verb in ("rename", "undelete")]
_QUIET = timedelta(days=7)  # a log may begin this late because nobody did anything
# Search names the tables that it offers, which is no use of them.
_LOOKING = ("get_relevant_tables_ddl", "search_values", "generate_sql", "explain_access")
_REQUESTS = ("request_access", "request.create", "request.withdraw")
# A token that has called only these loses nothing by being scoped to the tables that it read.
_ON_TABLES = {
    *_LOOKING,
    *("execute_sql", "get_table_preview", "list_layers", "list_tables"),
    *("whoami", "ask_about_nekt", "get_semantic_context"),
}


@dataclass
class Use:
    resources: set[Resource] = field(default_factory=set)
    layers: set[Resource] = field(default_factory=set)  # by the names in the log: a table may have gone or moved since
    is_partial: bool = False  # a row of the log was too long to name all of its tables
    beyond_tables: bool = False  # such as files or pipelines

    def covers(self, resource: Resource) -> bool:
        if self.is_partial or resource in self.resources or resource in self.layers:
            return True
        return isinstance(resource, Layer) and any(getattr(one, "layer_id", 0) == resource.pk for one in self.resources)

    def add(self, other: "Use") -> None:
        self.resources |= other.resources
        self.layers |= other.layers
        self.is_partial = self.is_partial or other.is_partial


def log_begins() -> datetime | None:
    return Event.objects.order_by("at").values_list("at", flat=True).first()


def _reaches_back(days: int, since: datetime) -> bool:
    """A log that is kept for exactly these days never has an older row. It is whole if it was always kept so."""
    begins = log_begins()
    if begins is None or begins <= since:
        return begins is not None
    if Workspace.get().retention_days != days or begins > since + _QUIET:
        return False
    was_changed = Event.objects.filter(action="settings.change", target="retention_days").exists()
    return not was_changed and User.objects.filter(joined_at__lte=since).exists()


def _by_name(since: datetime) -> dict[str, set[_Place]]:
    """The log has names. A name counts for all that may have had it in this time, so that no use is missed."""
    found: dict[str, set[_Place]] = defaultdict(set)
    for pk, key in Layer.objects.values_list("pk", "key"):
        found[key].add((Layer.kind, pk))
    for model, separator in ((Table, "."), (Volume, "/")):
        for pk, layer, key in model.objects.order_by().values_list("pk", "layer__key", "key"):
            found[f"{layer}{separator}{key}"].add((model.kind, pk))
    # To run a pipeline, or to follow it, takes a level on all of its tables.
    ends = End.objects.filter(table__isnull=False, table__deletion=None)
    for table, slug, key in ends.values_list("table", "version__pipeline__slug", "version__pipeline__key"):
        found[slug].add((Table.kind, table))
        found[key].add((Table.kind, table))
    changes = Event.objects.filter(at__gte=since, kind=Event.Kind.CHANGE, action__in=RENAMES)
    for target, detail in changes.order_by("-id").values_list("target", "detail"):
        old, new = names.key(detail.get("before") or detail.get("was") or ""), names.key(target)
        if not old:
            continue
        for name in [name for name in found if name == new or name.startswith((f"{new}.", f"{new}/"))]:
            found[old + name.removeprefix(new)] |= found[name]
    return found


def _keys(target: str, tables: list[str]) -> list[str]:
    """Of what a row of the log names. A file counts as its volume."""
    return [names.key(str(name)) for name in [*tables, "/".join(target.split("/")[:2])]]


def _layer_of(key: str) -> str:
    return re.split(r"[./]", key)[0]


class Usage:
    """It does not check who is asking."""

    def __init__(self, days: int) -> None:
        self.since = timezone.now() - timedelta(days=days)
        self.is_known = _reaches_back(days, self.since)
        self.by_user: dict[int, Use] = defaultdict(Use)
        self.by_token: dict[int, Use] = defaultdict(Use)
        if self.is_known:
            self._read()

    def _read(self) -> None:
        known = _by_name(self.since)
        # A query that failed may have read its tables all the same.
        events = Event.objects.filter(at__gte=self.since).exclude(outcome__in=["not_found", "forbidden"])
        rows = events.exclude(user=None).exclude(action__in=_REQUESTS).exclude(action__in=_LOOKING).order_by()
        listed = rows.values_list("user", "token", "action", "target", Cast("tables", TextField())).distinct()
        calls = [(*who, target, json.loads(text)) for *who, target, text in listed.iterator()]
        named = {key for *_, target, tables in calls for key in _keys(target, tables)}
        resources = grants.resources_at(place for key in named for place in known.get(key, ()))
        layers = grants.resources_at(place for key in named for place in known.get(_layer_of(key), ()))
        for user, token, action, target, tables in calls:
            use = Use(is_partial=any(abridging.is_cut(str(name)) for name in tables))
            for key in _keys(target, tables):
                use.resources.update(resources[place] for place in known.get(key, ()) if place in resources)
                use.layers.update(layers[place] for place in known.get(_layer_of(key), ()) if place in layers)
            self.by_user[user].add(use)
            if token:
                self.by_token[token].add(use)
                self.by_token[token].beyond_tables |= action not in _ON_TABLES
