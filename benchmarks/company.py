"""A large workspace, written straight into the database. It needs Django set up."""

import random
import uuid
from datetime import timedelta
from typing import Any
from urllib.parse import quote

from django.apps import apps
from django.contrib.auth.models import Permission
from django.db import transaction
from django.utils import timezone

from workspace.models import ALL, Event, Group, Layer, Table, User, lake

_TABLES_PER_LAYER = 200


def _grants(kind: str, pairs: set[tuple[int, int]], chance: random.Random) -> None:
    model: Any = apps.get_model("workspace", f"{kind}GroupGrant")
    levels = list(Permission.objects.filter(content_type__model=kind, codename__in=["viewer", "editor"]))
    rows = [
        model(group_id=group, content_object_id=pk, permission=chance.choice(levels)) for group, pk in sorted(pairs)
    ]
    model.objects.bulk_create(rows, ignore_conflicts=True)


@transaction.atomic
def grow(like: Table, tables: int, groups: int, members: int, grants: int, events: int = 0, tag: str = "") -> None:
    """Add copies of one table, and members who are each in three groups, which hold all the grants."""
    chance, now = random.Random(0), timezone.now()
    names = [f"layer_{tag}{index}" for index in range(-(-tables // _TABLES_PER_LAYER))]
    layers = Layer.objects.bulk_create(Layer(name=name, key=name) for name in names)
    copied = {"columns": like.columns, "row_count": like.row_count, "description": "A generated table."}
    copied |= {"part_names": like.part_names[:1], "packed": 1}
    made = Table.objects.bulk_create(
        Table(layer=layers[i % len(layers)], name=f"table_{i}", key=f"table_{i}", version=uuid.uuid4(), **copied)
        for i in range(tables)
    )
    content = (lake().root / str(like.path)).read_bytes()
    for table in made:
        (target := lake().root / str(table.path)).parent.mkdir()
        target.write_bytes(content)
    teams = Group.objects.bulk_create(Group(name=f"Team {tag}{index}") for index in range(groups))
    people = User.objects.bulk_create(User(email=f"person{tag}{index}@example.com") for index in range(members))
    everyone, membership = Group.objects.get(name=ALL), User.groups.through
    membership.objects.bulk_create(
        membership(user=person, group=group) for person in people for group in (everyone, *chance.sample(teams, 3))
    )
    _grants("layer", {(team.pk, chance.choice(layers).pk) for team in teams}, chance)
    each = (grants - groups) // groups
    _grants("table", {(team.pk, table.pk) for team in teams for table in chance.sample(made, each)}, chance)
    call = {"kind": "call", "action": "execute_sql", "via": "mcp", "sql": "select 1"}
    Event.objects.bulk_create(
        Event(user=person, actor=person.email, at=now - timedelta(days=30) * (1 - i / events), **call)
        for i, person in enumerate(chance.choices(people, k=events))
    )


def pages(person: User, group: Group, token: int, admin: bool) -> list[str]:
    """The pages whose cost could grow with the workspace."""
    common = [
        *("/catalog/", "/catalog/?tab=tables", "/catalog/?tab=tables&q=table_1", "/catalog/layer_0/"),
        *(
            "/catalog/layer_0.table_0/",
            "/catalog/layer_0/?tab=permissions",
            "/catalog/layer_0.table_0/?tab=permissions",
        ),
        *(f"/catalog/layer_0.table_0/?tab={tab}" for tab in ("preview", "profile", "lineage", "history", "usage")),
        *("/search/?q=table_1", "/search/?q=range&brief", "/search/?q=description", "/catalog/?q=person", "/manual/"),
        *(f"/sql/schema/?{query}" for query in ("", "layer=layer_0", "q=table_1", "table=layer_0.table_0")),
        *("/sql/history/", "/pipelines/-/next-runs/?schedule=@daily", "/trash/", "/workspace/requests/"),
        *("/sql/", "/context/", "/pipelines/", "/pipelines/new/query/", "/mcp-server/", "/mcp-server/new/"),
        *(f"/mcp-server/tokens/{token}/", f"/workspace/members/{person.pk}/", "/workspace/activity/"),
        *("/api/v1/tables/", "/api/v1/access/", "/api/v1/tokens/", "/api/v1/activity/"),
    ]
    return common + admin * [
        *("/workspace/members/", "/workspace/groups/", "/workspace/settings/", "/mcp-server/?tab=everyone"),
        *("/workspace/review/", "/sources/", "/workspace/settings/sign-in/"),
        *(f"/workspace/groups/{group.pk}/{part}" for part in ("", "?tab=grants", "add/", "delete/")),
        *(
            "/workspace/permissions/",
            "/workspace/permissions/?layer=layer_0",
            "/workspace/permissions/?who=person",
            f"/workspace/permissions/?pick=user:{person}",
            f"/workspace/permissions/?pick=user:{person}&pick=group:{quote(group.name)}&pick=group:All&layer=layer_0&by=holder",
            "/workspace/permissions/?by=data&pick=table:layer_0.table_0&who=person",
            "/workspace/permissions/?by=data&pick=layer:layer_0&who=person",
        ),
        *(
            "/workspace/permissions/grant/?resource=layer_0",
            "/api/v1/members/",
            "/api/v1/groups/",
            "/api/v1/grants/",
        ),
    ]
