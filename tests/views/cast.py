"""A workspace with one of everything, and every route with who may use it.

`mark` goes into every name and text that allows it, so the same pages serve to look for unescaped markup.
"""

import io
from types import SimpleNamespace
from urllib.parse import quote as quote_url

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.restrictions.helpers import restrict, set_attribute
from tests.support import PASSWORD, add_group, add_user, grant, load, new_token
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
    load("raw.orders", f"select 2 as id, {literal(f'note{mark}')} as {quote(f'note{mark}')}")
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


def csv_file():
    return SimpleUploadedFile("new.csv", b"id\n1\n")


def form(rank, **body):
    """A page that shows a form, and takes it."""
    return {"GET": rank, "POST": (rank, body)}


QUERY = {"name": "New", "output_layer": "raw", "output_table": "new", "dialect": "duckdb"}
SAME_QUERY = QUERY | {"output_table": "daily"}
SETTINGS = {"name": "New", "default_dialect": "duckdb", "retention_days": 5}
A_KEY = {"columns": "id", "target": "raw.orders", "target_columns": "note"}
REST_KEY = A_KEY | {"columns": ["id"], "target_columns": ["note"]}
GRANT = {"resource": "raw.orders", "user": "target@example.com", "level": "editor"}

# For each address and method: the lowest rank that may use it, and what to send. Other methods are for nobody.
ROUTES = {
    "/": {"GET": "stranger"},
    "/login/": form("stranger") | {"PUT": "stranger"},
    "/login/forgot/": form("stranger"),
    "/logout/": {"POST": "stranger"},
    "/join/{join}/": form("stranger", password=PASSWORD),
    "/account/password/": form("outsider", current=PASSWORD, password=f"{PASSWORD}!"),
    "/login/sso/": {"GET": ("stranger", None)},
    "/login/sso/callback/": {"GET": ("stranger", None)},
    "/login/code/": form("stranger"),
    "/account/": {"GET": "outsider"},
    "/account/second-factor/": {"GET": "outsider", "POST": ("outsider", None)},
    "/account/second-factor/recovery-codes/": {"GET": "outsider", "POST": ("outsider", None)},
    "/account/second-factor/off/": {"GET": "outsider", "POST": ("outsider", None)},
    "/scim/v2/Users": {},
    "/workspace/settings/sign-in/": {"GET": "admin", "POST": ("owner", {"passwords": "on", "groups_claim": "roles"})},
    "/workspace/settings/sign-in/reset/": form("admin", email="target@example.com", factor="on", tie="on"),
    "/workspace/settings/sign-in/scim/": form("owner", name="New"),
    "/workspace/settings/sign-in/scim/{scim_token}/revoke/": form("owner"),
    "/api/v1/settings/sign-in/": {"GET": "admin", "PATCH": ("owner", {"groups_claim": "roles"})},
    "/api/v1/scim-tokens/": {"GET": "admin", "POST": "owner"},
    "/api/v1/scim-tokens/{scim_token}/": {"DELETE": "owner"},
    "/.well-known/oauth-protected-resource": {"GET": "stranger"},
    "/.well-known/oauth-authorization-server": {"GET": "stranger"},
    "/register": {"POST": ("stranger", None)},
    "/token": {"POST": ("stranger", None)},
    "/revoke": {"POST": ("stranger", None)},
    "/authorize": {"GET": ("outsider", None), "POST": ("outsider", None)},
    "/catalog/": {"GET": "outsider"},
    "/catalog/?tab=tables": {"GET": "outsider"},
    "/catalog/raw/": {"GET": "viewer"},
    "/catalog/raw/?tab=volumes": {"GET": "viewer"},
    "/catalog/raw/?tab=permissions": {"GET": "viewer"},
    "/catalog/raw.orders/": {"GET": "viewer"},
    "/catalog/raw.orders/?tab=preview": {"GET": "viewer"},
    "/catalog/raw.orders/?tab=permissions": {"GET": "viewer"},
    "/catalog/raw.orders/?tab=history": {"GET": "viewer"},
    "/catalog/raw.orders/?tab=keys": {"GET": "viewer"},
    "/catalog/-/declare-key/?resource=raw.orders": form("editor", **A_KEY),
    "/catalog/-/reject-key/?resource=raw.orders": form("editor", **A_KEY),
    "/catalog/-/primary-key/?resource=raw.orders": form("editor", columns="id"),
    "/catalog/-/rollback/?resource=raw.orders&to=1": form("editor"),
    "/catalog/-/rename/?resource=raw.orders": form("manager", name="new", layer="raw"),
    "/catalog/-/rename/?resource=raw": form("manager", name="new"),
    "/trash/": {"GET": "outsider"},
    "/trash/empty/": form("outsider"),
    "/trash/{deletion}/undelete/": form("manager", name="new"),
    "/trash/{deletion}/delete/": form("manager"),
    "/catalog/raw/contracts/": {"GET": "viewer"},
    "/catalog/-/new-layer/": form("admin", name="new"),
    "/catalog/-/new-volume/?resource=raw": form("editor", name="new"),
    "/catalog/-/describe/?resource=raw.orders": form("editor", description="New"),
    "/catalog/-/describe/?resource=raw.orders&column=id": form("editor", description="New"),
    "/catalog/-/delete/?resource=raw.orders": form("manager", name="orders"),
    "/catalog/-/delete/?resource=raw": form("manager", name="raw"),
    "/catalog/-/add-file/?resource=raw/contracts": form("editor", file=csv_file),
    "/catalog/-/download/?path=raw/contracts/{file}": {"GET": "viewer"},
    "/catalog/-/delete-file/?path=raw/contracts/{file}": form("editor"),
    "/catalog/-/load/": form("editor", file=csv_file),
    "/catalog/-/load/{upload}/": {"GET": "editor"},
    "/catalog/-/load/{upload}/check/": {"POST": "editor"},
    "/catalog/-/load/{upload}/load/": {"POST": ("editor", {"layer": "raw", "table": "new", "mode": "new"})},
    "/catalog/-/load/{upload}/progress/": {"GET": "editor"},
    "/catalog/-/load/{upload}/discard/": {"POST": "editor"},
    "/sql/": form("outsider", sql="select 1", dialect="duckdb"),
    "/sql/?table=raw.orders": form("viewer", sql="from raw.orders", dialect="duckdb"),
    "/context/": {"GET": "outsider"},
    "/context/new/": form("admin", name="New", content="Text"),
    "/context/{document}/": {"GET": "outsider"},
    "/context/{document}/edit/": form("admin", name="New", content="Text", based_on=1),
    "/context/{document}/delete/": form("admin"),
    "/context/{document}/versions/1/": form("admin"),
    "/pipelines/": {"GET": "outsider"},
    "/pipelines/?tab=lineage": {"GET": "outsider"},
    "/pipelines/new/query/": form("editor", code="select 1", timezone="UTC", **QUERY),
    "/pipelines/new/notebook/": form("editor", code="print(1)", timezone="UTC", **QUERY),
    "/pipelines/{pipeline}/": {"GET": "viewer"},
    "/pipelines/{pipeline}/?tab=code": {"GET": "viewer"},
    "/pipelines/{pipeline}/?tab=history": {"GET": "viewer"},
    "/pipelines/{pipeline}/versions/1/": form("editor"),
    "/pipelines/{pipeline}/edit/": form("editor", code="select 1", timezone="UTC", **SAME_QUERY),
    "/pipelines/{pipeline}/schedule/": form("editor", schedule="0 6 * * *", timezone="UTC"),
    "/pipelines/{pipeline}/delete/": form("manager"),
    "/pipelines/{pipeline}/runs/": {"POST": "editor"},
    "/pipelines/{pipeline}/runs/{run}/": {"GET": "viewer"},
    "/pipelines/{pipeline}/runs/{run}/cancel/": {"POST": "editor"},
    "/sources/": {"GET": "admin"},
    "/sources/-/new/postgresql/": {"GET": "admin", "POST": ("admin", None)},
    "/sources/shop/": {"GET": "admin"},
    "/sources/shop/?tab=syncs": {"GET": "admin"},
    "/sources/shop/connection/": {"GET": "admin", "POST": ("admin", None)},
    "/sources/shop/tables/": {"GET": "admin", "POST": ("admin", None)},
    "/sources/shop/schedule/": form("admin", schedule="@daily", timezone="UTC"),
    "/sources/shop/remove/": form("admin"),
    "/sources/shop/syncs/": {"GET": "admin", "POST": ("admin", None)},
    "/sources/shop/syncs/{sync}/": {"GET": "admin"},
    "/sources/shop/syncs/{sync}/cancel/": {"POST": "admin"},
    "/catalog/-/sync/?resource=raw.orders": {"POST": "editor"},
    "/workspace/settings/webhook/": form("admin", url="http://127.0.0.1/hook"),
    "/workspace/settings/webhook/test/": {"POST": "admin"},
    "/workspace/settings/webhook/remove/": {"POST": "admin"},
    "/mcp-server/": {"GET": "outsider"},
    "/mcp-server/?tab=everyone": {"GET": "outsider"},
    "/mcp-server/new/": form("outsider", name="New", kind="full_access"),
    "/mcp-server/picker/": {"POST": "outsider"},
    "/mcp-server/tokens/{token}/": {"GET": "admin"},
    "/mcp-server/tokens/{token}/scope/": form("admin"),
    "/mcp-server/tokens/{token}/remove/{table}/": {"POST": "admin"},
    "/mcp-server/tokens/{token}/rotate/": {},
    "/mcp-server/tokens/{own_token}/rotate/": form("outsider"),
    "/mcp-server/tokens/{token}/revoke/": form("admin"),
    "/workspace/members/": {"GET": "admin"},
    "/workspace/members/invite/": form("admin", email="new@example.com", role="admin"),
    "/workspace/members/invite/?": {
        "GET": "admin",
        "POST": ("owner", {"email": "new@example.com", "role": "owner"}),
    },
    "/workspace/members/invitations/{invitation}/cancel/": {"POST": "admin"},
    "/workspace/members/{user}/": {"GET": "admin"},
    "/workspace/members/{user}/?tab=tokens": {"GET": "admin"},
    "/workspace/members/{me}/": {"GET": "outsider"},
    "/workspace/members/{user}/role/": form("admin", role="admin"),
    "/workspace/members/{me}/role/": {"GET": "admin", "POST": ("owner", {"role": "owner"})},
    "/workspace/members/{user}/deactivate/": form("admin"),
    "/workspace/members/{user}/reactivate/": form("admin"),
    "/workspace/members/{user}/reset/": form("admin"),
    "/workspace/members/{owner}/reset/": form("owner"),
    "/workspace/groups/": {"GET": "admin"},
    "/workspace/groups/new/": form("admin", name="New"),
    "/workspace/groups/{group}/": {"GET": "admin"},
    "/workspace/groups/{group}/?tab=grants": {"GET": "admin"},
    "/workspace/groups/{group}/rename/": form("admin", name="New"),
    "/workspace/groups/{group}/delete/": form("admin"),
    "/workspace/groups/{group}/add/": form("admin", email="outsider@example.com"),
    "/workspace/groups/{group}/remove/{user}/": form("admin"),
    "/workspace/permissions/": {"GET": "admin"},
    "/workspace/permissions/?layer=raw": {"GET": "admin"},
    "/workspace/permissions/grant/?resource=raw": form("manager", holder="outsider@example.com", level="editor"),
    "/workspace/permissions/grant/?resource=raw.orders&group={group_name}": form("manager", level="none"),
    "/workspace/permissions/restrict/?resource=raw.orders&group={group_name}": form("manager", button="add"),
    "/workspace/permissions/restrict/trial/?resource=raw.orders&group={group_name}": {"POST": "manager"},
    "/workspace/permissions/suggested-masks/?resource=raw.orders": {"GET": "manager"},
    "/workspace/members/{limited}/": {"GET": "admin"},
    "/workspace/members/{limited}/attribute/?name=team": form("admin", values="Support"),
    "/workspace/view-as/?table=raw.orders&user=limited@example.com": {"GET": "admin"},
    "/workspace/view-as/?table=raw.orders&token={token}": {"GET": "admin"},
    "/workspace/requests/": {"GET": "outsider"},
    "/workspace/requests/?tab=own": {"GET": "outsider"},
    "/workspace/requests/new/": form("outsider", resource="some.table", level="viewer", reason="Why"),
    "/workspace/requests/{request}/approve/": form("manager", level="editor"),
    "/workspace/requests/{request}/decline/": form("manager", reason="No"),
    "/workspace/requests/{request}/withdraw/": {},
    "/workspace/review/": {"GET": "admin"},
    "/workspace/review/export/": {"GET": "admin"},
    "/workspace/review/fix/endless_token-{token}/": form("admin"),
    "/workspace/members/{user}/limits/": form("admin", daily_mb=5),
    "/workspace/groups/{group}/end/{user}/": form("admin", until="2999-01-01"),
    "/mcp-server/tokens/{token}/budget/": form("admin", daily_mb=5),
    "/workspace/activity/": {"GET": "outsider"},
    "/workspace/activity/export/": {"GET": "outsider"},
    "/workspace/settings/": form("admin", **SETTINGS),
    "/workspace/settings/plan/": form("owner", plan="custom"),
    "/api/v1/schema/": {"GET": "stranger"},
    "/api/v1/members/": form("admin", email="new@example.com"),
    "/api/v1/members/{user}/": {"GET": "admin", "PATCH": ("admin", {"role": "admin"}), "DELETE": "admin"},
    "/api/v1/members/{user}/?": {"GET": "admin", "PATCH": ("owner", {"role": "owner"}), "DELETE": "admin"},
    "/api/v1/members/{user}/attributes/team/": {"PUT": ("admin", {"values": ["Support"]}), "DELETE": "admin"},
    "/api/v1/tables/raw.orders/suggested-masks/": {"GET": "manager"},
    "/api/v1/tables/raw.orders/view-as/?user=limited@example.com": {"GET": "admin"},
    "/api/v1/invitations/": {"POST": ("admin", {"email": "new@example.com"})},
    "/api/v1/groups/": form("admin", name="New"),
    "/api/v1/groups/{group}/": {"GET": "admin", "PATCH": ("admin", {"name": "New"}), "DELETE": "admin"},
    "/api/v1/groups/{group}/members/": form("admin", email="outsider@example.com"),
    "/api/v1/groups/{group}/members/{user}/": {"PATCH": ("admin", {"until": "2999-01-01"}), "DELETE": "admin"},
    "/api/v1/requests/": form("outsider", resource="some.table", reason="Why"),
    "/api/v1/requests/inbox/": {"GET": "outsider"},
    "/api/v1/requests/{request}/": {},
    "/api/v1/requests/{request}/approve/": {"POST": ("manager", {"level": "viewer"})},
    "/api/v1/requests/{request}/decline/": {"POST": ("manager", {"reason": "No"})},
    "/api/v1/review/": {"GET": "admin"},
    "/api/v1/review/export/": {"GET": "admin"},
    "/api/v1/review/endless_token-{token}/fix/": {"POST": "admin"},
    "/api/v1/grants/?resource=raw&user=target@example.com": form("manager", **GRANT) | {"DELETE": "manager"},
    "/api/v1/grants/?resource=raw&user=manager@example.com": {
        "GET": "manager",
        "POST": ("admin", GRANT | {"level": "manager"}),
        "DELETE": "admin",
    },
    "/api/v1/access/": {"GET": "outsider"},
    "/api/v1/access/?user=target@example.com": {"GET": "admin"},
    "/api/v1/tokens/": form("outsider", name="New"),
    "/api/v1/tokens/{token}/": {"GET": "admin", "PATCH": ("admin", {"tables": []}), "DELETE": "admin"},
    "/api/v1/tokens/{token}/rotate/": {},
    "/api/v1/tokens/{own_token}/rotate/": {"POST": "outsider"},
    "/api/v1/activity/": {"GET": "outsider"},
    "/api/v1/settings/": {"GET": "admin", "PATCH": ("admin", SETTINGS)},
    "/api/v1/settings/?": {"GET": "admin", "PATCH": ("owner", {"plan": "custom"})},
    "/api/v1/layers/": {"GET": "outsider", "POST": ("admin", {"name": "new"})},
    "/api/v1/layers/raw/": {
        "GET": "viewer",
        "PATCH": ("editor", {"description": "New"}),
        "DELETE": "manager",
    },
    "/api/v1/tables/": {"GET": "outsider"},
    "/api/v1/tables/raw.orders/": {
        "GET": "viewer",
        "PATCH": ("editor", {"columns": {"id": "New"}}),
        "DELETE": "manager",
    },
    "/api/v1/volumes/": {"GET": "outsider", "POST": ("editor", {"name": "raw/new"})},
    "/api/v1/volumes/raw/contracts/": {
        "GET": "viewer",
        "PATCH": ("editor", {"description": "New"}),
        "DELETE": "manager",
    },
    "/api/v1/volumes/raw/contracts/files/": {"GET": "viewer", "POST": ("editor", {"file": csv_file})},
    "/api/v1/volumes/raw/contracts/files/{file}/": {"GET": "viewer", "DELETE": "editor"},
    "/api/v1/tables/raw.orders/history/": {"GET": "editor"},
    "/api/v1/tables/raw.orders/keys/": {
        "GET": "viewer",
        "POST": ("editor", REST_KEY),
        "PATCH": ("editor", {"primary_key": ["id"]}),
    },
    "/api/v1/tables/raw.orders/keys/reject/": {"POST": ("editor", REST_KEY)},
    "/api/v1/tables/raw.orders/rollback/": {"POST": "editor"},
    "/api/v1/tables/raw.orders/dependents/": {"GET": "viewer"},
    "/api/v1/tables/raw.orders/rename/": {"POST": ("manager", {"name": "new"})},
    "/api/v1/layers/raw/dependents/": {"GET": "viewer"},
    "/api/v1/layers/raw/rename/": {"POST": ("manager", {"name": "new"})},
    "/api/v1/volumes/raw/contracts/rename/": {"POST": ("manager", {"name": "new"})},
    "/api/v1/trash/": {"GET": "outsider", "DELETE": "outsider"},
    "/api/v1/trash/{deletion}/": {"DELETE": "manager"},
    "/api/v1/trash/{deletion}/undelete/": {"POST": "manager"},
    "/api/v1/context/": {"GET": "outsider"},
    "/api/v1/context/{document}/": {"GET": "outsider", "DELETE": "admin"},
    "/api/v1/context/{document}/history/": {"GET": "admin"},
    "/api/v1/context/{document}/rollback/": {"POST": ("admin", {"to": 1})},
    "/api/v1/pipelines/{pipeline}/history/": {"GET": "editor"},
    "/api/v1/pipelines/{pipeline}/rollback/": {"POST": "editor"},
    "/api/v1/sources/": {"GET": "admin", "POST": ("admin", None)},
    "/api/v1/sources/-/test/": {"POST": ("admin", None)},
    "/api/v1/sources/shop/": {"GET": "admin", "PATCH": ("admin", {"schedule": "@daily"}), "DELETE": "admin"},
    "/api/v1/sources/shop/syncs/": {"GET": "admin", "POST": ("admin", None)},
    "/api/v1/sources/shop/syncs/{sync}/": {"GET": "admin"},
    "/api/v1/sources/shop/syncs/{sync}/cancel/": {"POST": "admin"},
    "/api/v1/tables/raw.orders/sync/": {"POST": "editor"},
    "/api/v1/webhook/": {"GET": "admin", "PUT": ("admin", {"url": "http://127.0.0.1/hook"}), "DELETE": "admin"},
    "/api/v1/loads/": {"POST": ("editor", {"file": csv_file, "table": "raw.new"})},
    "/api/v1/loads/preview/": {"POST": ("editor", {"file": csv_file})},
    "/api/v1/pipelines/": {"GET": "outsider", "POST": ("editor", QUERY | {"sql_query": "select 1"})},
    "/api/v1/pipelines/{pipeline}/": {
        "GET": "viewer",
        "PUT": ("editor", SAME_QUERY | {"sql_query": "select 1"}),
        "PATCH": ("editor", {"schedule": "0 6 * * *"}),
        "DELETE": "manager",
    },
    "/api/v1/pipelines/{pipeline}/runs/": {"GET": "viewer", "POST": "editor"},
    "/api/v1/pipelines/{pipeline}/runs/{run}/": {"GET": "viewer"},
    "/api/v1/pipelines/{pipeline}/runs/{run}/cancel/": {"POST": "editor"},
}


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
    )
    return [
        fill(url, names)
        for url, methods in ROUTES.items()
        if "GET" in methods and not any(part in url for part in skipped)
    ]


def fill(url, names):
    return url.format(**{key: quote_url(str(value), safe="") for key, value in names.items()})
