"""A workspace with one of everything.

`mark` goes into every name and text that allows it, so the same pages serve to look for unescaped markup.
"""

import io
from types import SimpleNamespace
from urllib.parse import quote as quote_url

from tests.restrictions.helpers import restrict, set_attribute
from tests.support import add_group, add_user, grant, load, new_token
from tests.views.routes import ROUTES
from workspace import access, queries
from workspace.actions import (
    catalog,
    context,
    groups,
    links,
    members,
    requests,
    runs,
    settings,
    sign_in,
    uploads,
    volumes,
)
from workspace.actions.pipelines import Draft
from workspace.lakehouse.names import literal, quote
from workspace.models import Deletion, Link, Token, lake
from workspace.models.running import Webhook
from workspace.models.sources import Source
from workspace.pipelines import definitions

RANKS = ["stranger", "outsider", "viewer", "editor", "manager", "admin", "owner"]


def build(mark=""):
    operator = access.operator()
    users = {rank: add_user(rank, rank if rank in ("admin", "owner") else "member") for rank in RANKS[1:]}
    target = members.add_member(operator, "target@example.com", name=f"Target{mark}")
    table = load("raw.orders", f"select 1 as id, {literal(f'note{mark}')} as {quote(f'note{mark}')}")
    file = volumes.add_file(operator, "raw/contracts", f"terms{mark}.html", io.BytesIO(mark.encode()))
    for resource in (table, table.layer, file.volume):
        catalog.describe(operator, resource, f"About{mark}", {"id": f"Id{mark}"})
    for level in ("viewer", "editor", "manager"):
        grant(users[level], level, "raw")
    group = add_group(f"Sales{mark}", target)
    limited = members.add_member(operator, "limited@example.com")
    groups.change_members(operator, group, add=[limited])
    set_attribute(limited, "team", f"note{mark}")
    rows = f"{quote(f'note{mark}')} in (:team, {literal(f'other{mark}')})"
    restrict(group, "raw.orders", rows, **{f"note{mark}": "last4"})
    grant(target, "viewer", "raw")
    settings.change_settings(operator, name=f"Company{mark}")
    new_token(target, tables=["raw.orders"], name=f"Report{mark}")
    token, author = Token.objects.get(), access.for_user(users["admin"])
    links.invite(author, "invited@example.com", "member")
    sql = f"select id from raw.orders -- {mark}"
    pipeline = definitions.save_query(author, Draft(f"Daily{mark}", "raw", "daily"), sql, "duckdb")
    with queries.audited(access.for_token(token.pk), f"tool{mark}", queries.Call(target=mark, sql=sql)):
        pass
    load("raw.orders", f"select 2 as id, 1 as parent, {literal(f'note{mark}')} as {quote(f'note{mark}')}")
    definitions.save_query(author, Draft(f"Daily{mark}", "raw", "daily", replace=True), f"{sql}.", "duckdb")
    volumes.delete_file(operator, volumes.add_file(operator, "raw/contracts", f"old{mark}", io.BytesIO()).full_name)
    document = context.create_document(operator, f"Terms{mark}", f"@table::raw.orders {mark}")
    asked = requests.ask(access.for_user(target), "raw.orders", f"For a report{mark}", days=7)
    # Its password was sealed with no key of ours, so no page of it opens a connection.
    source = Source.objects.create(
        name="shop", key="shop", url="postgresql://reader@127.0.0.1/shop", sealed_password="lost", layer=table.layer
    )
    source.tables.create(remote=f"orders{mark}", table=table, error=f"Broken{mark}", warnings=[f"Odd{mark}"])
    Webhook.objects.create(host="127.0.0.1", sealed_url="lost", sealed_secret="lost")
    names = {
        "request": asked.pk,
        "sync": source.syncs.create(started_by="schedule", printed=f"Read{mark}", progress=f"Half{mark}").uid,
        "deletion": Deletion.objects.get().pk,
        "user": target.pk,
        "limited": limited.pk,
        "owner": users["owner"].pk,
        "group": group.pk,
        "group_name": group.name,
        "table": table.pk,
        "token": token.pk,
        "file": file.name,
        "invitation": Link.objects.get().pk,
        "join": links.invite(author, "joining@example.com", "member").split("/")[-2],
        "scim_token": sign_in.create_scim_token(operator, f"Provider{mark}")[0].pk,
        "document": document.pk,
        "pipeline": pipeline.slug,
        "run": runs.start(author, pipeline.slug)[0].uid,
    }
    return SimpleNamespace(users=users, names=names)


def held_upload(user):
    """The id of a file that `user` has sent, and not loaded yet."""
    with lake().staging() as folder:
        sent = uploads.Upload(folder, "new.csv")
        sent.path.write_text("id\n1\n")
        return uploads.hold(access.for_user(user), sent).id


def pages(names):
    """The address of every page that an owner can open, with no OAuth request or upload in hand."""
    skipped = (
        "/api/",
        "/.well-known/",
        "/authorize",
        "/login/sso/",
        "/login/code/",
        "{upload}",
        "{own_token}",
        "{me}",
        "/download/",
        "/export/",
        "/session/",
        "/in-place/",
        "/first-steps/",
    )
    return [
        fill(url, names)
        for url, methods in ROUTES.items()
        if "GET" in methods and not any(part in url for part in skipped)
    ]


def fill(url, names):
    return url.format(**{key: quote_url(str(value), safe="") for key, value in names.items()})
