"""Grants, and the effective access that they add up to."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.access import overview, trash
from workspace.actions import grants, previews
from workspace.errors import Invalid
from workspace.models import Level

from .base import Endpoint, query
from .impact import PREVIEW, ImpactOut, attempt

_RESOURCE = "raw, raw.orders or raw/contracts."
_HOLDER = [query("user", "A member's email."), query("group", "A group's name.")]
_IN_TRASH = query("in_trash", "Mean the one in the trash, where a live one has the same name.", bool)


class GrantOut(serializers.Serializer[overview.Held]):
    resource = serializers.CharField()
    user = serializers.SerializerMethodField()
    group = serializers.SerializerMethodField()
    level = serializers.CharField(source="level.slug")
    in_trash = serializers.BooleanField(source="resource.in_trash", required=False, help_text="Given only if true.")

    def to_representation(self, grant: overview.Held) -> dict[str, Any]:
        shown = super().to_representation(grant)
        if not shown["in_trash"]:
            del shown["in_trash"]
        return shown

    def get_user(self, grant: overview.Held) -> str | None:
        return str(grant.holder) if grant.holder_kind == "user" else None

    def get_group(self, grant: overview.Held) -> str | None:
        return str(grant.holder) if grant.holder_kind == "group" else None


class NewGrant(serializers.Serializer[None]):
    resource = serializers.CharField(help_text=_RESOURCE)
    user = serializers.CharField(default=None, allow_null=True)
    group = serializers.CharField(default=None, allow_null=True)
    level = serializers.ChoiceField([level.slug for level in Level if level])


class ReasonOut(serializers.Serializer[Any]):
    source = serializers.CharField()  # type: ignore[assignment]
    name = serializers.CharField()
    level = serializers.CharField()
    resource = serializers.CharField(allow_null=True)
    wins = serializers.BooleanField()
    text = serializers.CharField()


class AccessOut(serializers.Serializer[Any]):
    resource = serializers.CharField()
    level = serializers.CharField()
    reasons = ReasonOut(many=True)


class Grants(Endpoint):
    serializer_class = GrantOut
    previews = ("post", "delete")

    @extend_schema(responses=GrantOut(many=True), parameters=[query("resource", _RESOURCE), *_HOLDER])
    def get(self, request: Request) -> Response:
        """Admins list any grants. A Manager names a resource, and gets those on it and on its layer."""
        name, user, group = map(request.query_params.get, ("resource", "user", "group"))
        resource = access.get_resource(self.principal, name) if name else None
        holder = access.get_holder(self.principal, user, group) if user or group else None
        return self.show_page(overview.listed(self.principal, resource, holder), overview.resolve)

    def _set(self, resource: str, user: str | None, group: str | None, level: Level) -> Response:
        holder = access.get_holder(self.principal, user, group)
        if level:
            found = access.get_resource(self.principal, resource, Level.MANAGER)
        else:
            found = trash.get_granted(self.principal, resource, holder, self.flag("in_trash"))
        return attempt(self, previews.set_grant(found, holder, level))

    @extend_schema(request=NewGrant, parameters=[PREVIEW], responses=ImpactOut)
    def post(self, request: Request) -> Response:
        """Give a user or a group exactly this level, in place of the grant that they had there."""
        given = self.given(NewGrant)
        return self._set(given["resource"], given["user"], given["group"], grants.parse_level(given["level"]))

    @extend_schema(
        parameters=[query("resource", _RESOURCE, required=True), *_HOLDER, _IN_TRASH, PREVIEW],
        responses={200: ImpactOut},
    )
    def delete(self, request: Request) -> Response:
        given = request.query_params
        return self._set(given.get("resource", ""), given.get("user"), given.get("group"), Level.NONE)


class EffectiveAccess(Endpoint):
    serializer_class = AccessOut

    @extend_schema(
        responses=AccessOut(many=True),
        parameters=[
            query("user", "Another member's email. For owners and admins only."),
            query("kind", "tables (the default), volumes or layers."),
            query("resource", "Only this one, also where the level is none."),
        ],
    )
    def get(self, request: Request) -> Response:
        """What a member reaches, with the reasons."""
        subject, given = (
            access.subject(self.principal, request.query_params.get("user")),
            request.query_params,
        )
        kinds: dict[str, Any] = {"tables": access.tables, "volumes": access.volumes, "layers": access.layers}
        if given.get("kind", "tables") not in kinds:
            raise Invalid(f"kind must be one of: {', '.join(kinds)}.")
        rows = kinds[given.get("kind", "tables")](subject)
        return self.show_page(
            [access.get_resource(self.principal, given["resource"])] if "resource" in given else rows,
            lambda page: [{"resource": one, **verdict.as_json()} for one, verdict in access.explain_all(subject, page)],
        )


urlpatterns = [path("grants/", Grants.as_view()), path("access/", EffectiveAccess.as_view())]
