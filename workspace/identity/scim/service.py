"""Serves one SCIM request: the token, the transaction, and the storage that scim2-server reads and writes."""

import json
from contextlib import nullcontext
from datetime import timedelta
from types import ModuleType
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from scim2_models import (
    InvalidValueException,
    PatchOp,
    PatchOperation,
    Resource,
    ResourceType,
    SCIMException,
    SearchRequest,
    UnauthorizedException,
)
from scim2_models.path import CompareOperator, Comparison
from scim2_server.handler import ScimHandler
from scim2_server.requests import ScimRequest
from scim2_server.responses import ScimResponse
from scim2_server.service import ScimService
from scim2_server.storage import ScimStorage, SearchPage

from workspace import access
from workspace.access import sign_in as rules
from workspace.actions.base import locked
from workspace.errors import Invalid, Refusal, Unauthenticated
from workspace.models import Event, ScimToken

from . import groups, schema, users

VIA = "scim"
_KINDS: dict[str | None, ModuleType] = {"User": users, "Group": groups}


class Storage(ScimStorage):
    """Versions are not kept: a write holds the workspace's lock from its read to its commit."""

    def get(self, resource_type: ResourceType, resource_id: str, **unused: Any) -> Resource[Any]:
        kind = _KINDS[resource_type.name]
        return kind.show(kind.find(resource_id))

    def search(
        self, resource_types: list[ResourceType], search_request: SearchRequest[Any], **unused: Any
    ) -> SearchPage:
        found = [(_KINDS[one.name], pk) for one in resource_types for pk in _matching(_KINDS[one.name], search_request)]
        page = found[search_request.start_index_0 or 0 :][: search_request.count]
        shown = [
            kind.show(row)
            for kind in _KINDS.values()
            for row in kind.rows().filter(pk__in=[pk for of_kind, pk in page if of_kind is kind])
        ]
        return SearchPage(len(found), shown)

    def create(self, resource_type: ResourceType, resource: Resource[Any]) -> Resource[Any]:
        kind = _KINDS[resource_type.name]
        row = kind.create(access.operator(VIA), resource)
        return kind.show(kind.rows().get(pk=row.pk))

    def update(self, resource_type: ResourceType, resource: Resource[Any], **unused: Any) -> Resource[Any]:
        kind = _KINDS[resource_type.name]
        kind.update(access.operator(VIA), kind.find(resource.id), resource)
        return kind.show(kind.find(resource.id))

    def delete(self, resource_type: ResourceType, resource_id: str, **unused: Any) -> None:
        kind = _KINDS[resource_type.name]
        kind.delete(access.operator(VIA), kind.find(resource_id))


def _matching(kind: ModuleType, search: SearchRequest[Any]) -> list[int]:
    """Providers look up each person by one name before they write, so that much is left to the database."""
    if search.filter is None:
        return list(kind.rows().values_list("pk", flat=True))
    node = search.filter.ast
    if isinstance(node, Comparison) and node.op == CompareOperator.eq and isinstance(node.value, str):
        indexed = kind.having(str(node.attr_path).lower(), node.value) if node.value.isprintable() else None
        if indexed is not None:
            return list(indexed.values_list("pk", flat=True))
    return [row.pk for row in kind.rows() if search.filter.match(kind.show(row))]


class Service(ScimService):
    def read_patch(self, resource_type: ResourceType, body: bytes, content_type: str | None) -> "PatchOp[Any]":
        """A member to remove is known by `value` alone. Entra adds `"$ref": null`, with which none would match."""
        patch = super().read_patch(resource_type, body, content_type)
        for operation in patch.operations or []:
            if operation.op == PatchOperation.Op.remove and resource_type.name == "Group" and operation.value:
                listed = operation.value if isinstance(operation.value, list) else [operation.value]
                operation.value = [_by_value(member) for member in listed]
        return patch


def _by_value(member: Any) -> Any:
    return {"value": member["value"]} if isinstance(member, dict) and "value" in member else member


_service = Service(schema.PROVIDER)
_handler = ScimHandler(_service, Storage())


def _authenticate(request: HttpRequest) -> ScimToken:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    token, now = rules.scim_token(secret.strip() if scheme.lower() == "bearer" else ""), timezone.now()
    if token.last_used_at is None or now - token.last_used_at > timedelta(minutes=1):
        ScimToken.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


def _answer(request: HttpRequest, path: str) -> ScimResponse:
    try:
        token = _authenticate(request)
    except Unauthenticated as refusal:
        return _service.error_response(UnauthorizedException(detail=str(refusal)))
    method, base_url = request.method or "", f"{settings.NEKT_BASE_URL}/scim/v2"
    asked = ScimRequest(method, base_url, f"/{path}", request.GET.dict(), dict(request.headers), request.body)
    is_write = method != "GET" and not path.endswith(".search")
    try:
        if b"\\u0000" in request.body:
            raise Invalid("The body holds characters that are not text.")
        with locked() if is_write else nullcontext():
            return _handler.handle(asked)
    except Refusal as refusal:
        error: SCIMException = InvalidValueException(detail=str(refusal))
    except SCIMException as raised:
        error = raised
    except RecursionError:
        error = InvalidValueException(detail="The request is nested too deeply.")
    if is_write:  # an admin has to be able to see that a leaver was not deactivated
        Event.objects.create(
            kind=Event.Kind.CALL,
            action=f"{method} {request.path}",
            via=VIA,
            token_name=token.name,
            outcome="not_found" if error.status == 404 else Invalid.code,
            detail={"error": error.detail.replace("\0", "")},
        )
    return _service.error_response(error)


def serve(request: HttpRequest, path: str) -> HttpResponse:
    answer = _answer(request, path)
    body = "" if answer.body is None else json.dumps(answer.body)
    return HttpResponse(body, status=answer.status, headers=answer.headers)
