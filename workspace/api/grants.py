"""Grants, and the effective access that they add up to."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from django.http import QueryDict
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.access import Holder, limits, overview, restrictions, trash
from workspace.access.restrictions import WHOLE, Restriction
from workspace.actions import grants, previews
from workspace.actions.previews import Proposal
from workspace.errors import Invalid
from workspace.models import Level, Resource, Table

from .base import EndField, Endpoint, Sparse, query
from .impact import PREVIEW, ImpactOut, attempt

_RESOURCE = "raw, raw.orders or raw/contracts."
_HOLDER = [query("user", "A member's email."), query("group", "A group's name.")]
_IN_TRASH = query("in_trash", "Mean the one in the trash, where a live one has the same name.", bool)


class RestrictionOut(serializers.Serializer[Any]):
    rows = serializers.CharField(allow_null=True, help_text="The filter. Empty admits every row.")
    masks = serializers.DictField(child=serializers.CharField())
    problem = serializers.CharField(allow_null=True, help_text="Why it admits no row.")
    unreviewed = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Columns that are hidden until it is saved again."
    )
    attributes = serializers.DictField(required=False, help_text="In a reason: the values that the filter uses.")


class GrantOut(Sparse):
    omitted_if_empty = ("in_trash", "restriction", "until")
    resource = serializers.CharField()
    user = serializers.SerializerMethodField()
    group = serializers.SerializerMethodField()
    level = serializers.CharField(source="level.slug")
    in_trash = serializers.BooleanField(source="resource.in_trash", required=False, help_text="Given only if true.")
    until = serializers.DateTimeField(source="ends_at", required=False, help_text="Given only if the grant ends.")
    restriction = serializers.SerializerMethodField(help_text="Given only if the grant has one.")

    @extend_schema_field(RestrictionOut)
    def get_restriction(self, grant: overview.Held) -> dict[str, object] | None:
        if not (grant.restriction and isinstance(grant.resource, Table)):
            return None
        return {
            "rows": grant.restriction.rows,
            "masks": {name: mask.slug for name, mask in grant.restriction.masks},
            "unreviewed": grant.restriction.unreviewed(restrictions.columns_of(grant.resource)),
            "problem": limits.of(self.context["principal"], grant.resource, grant.restriction).problem or None,
        }

    def get_user(self, grant: overview.Held) -> str | None:
        return str(grant.holder) if grant.holder_kind == "user" else None

    def get_group(self, grant: overview.Held) -> str | None:
        return str(grant.holder) if grant.holder_kind == "group" else None


class GrantTerms(serializers.Serializer[None]):
    until = EndField()
    level = serializers.ChoiceField([level.slug for level in Level if level])
    rows = serializers.CharField(
        required=False, help_text="For a Viewer of a table: a filter, such as region = :region."
    )
    masks = serializers.DictField(
        child=serializers.CharField(),
        required=False,
        help_text="For a Viewer of a table, by column: hash, last4, domain, month, year, redact, null or hidden.",
    )


class NewGrant(GrantTerms):
    resource = serializers.CharField(help_text=_RESOURCE)
    user = serializers.CharField(default=None, allow_null=True)
    group = serializers.CharField(default=None, allow_null=True)


def replace_grant(
    endpoint: Endpoint,
    given: dict[str, Any],
    resource: Resource,
    holder: Holder,
    propose: Callable[[Level, Restriction, datetime | None], Proposal],
) -> Response:
    """`given` has the fields of `GrantTerms`."""
    sent = endpoint.request.data
    # A form cannot tell an empty field from an absent one, so it would turn a mistake into a wider grant.
    if isinstance(sent, QueryDict) and any(name.startswith(("rows", "masks", "until")) for name in sent):
        raise Invalid("Send rows, masks and until as JSON, with Content-Type: application/json. Nothing was granted.")
    level, restriction, ends_at = grants.parse_level(given["level"]), WHOLE, given.get("until")
    masks = [(column, restrictions.parse_mask(kind)) for column, kind in given.get("masks", {}).items()]
    if masks or "rows" in given:
        table = restrictions.require_restrictable(resource, level)
        restriction = restrictions.make(table, given.get("rows", ""), masks)
    notices = grants.what_it_lifts(access.direct(holder, resource), restriction, ends_at)
    response = attempt(endpoint, propose(level, restriction, ends_at))
    if notices:
        response.data["notices"] = notices
    return response


class ReasonOut(serializers.Serializer[Any]):
    source = serializers.CharField()  # type: ignore[assignment]
    name = serializers.CharField()
    level = serializers.CharField()
    resource = serializers.CharField(allow_null=True)
    wins = serializers.BooleanField()
    text = serializers.CharField()
    until = serializers.CharField(required=False)
    restriction = RestrictionOut(required=False)
    details = serializers.ListField(child=serializers.CharField(), required=False)


class AccessOut(serializers.Serializer[Any]):
    resource = serializers.CharField()
    level = serializers.CharField()
    restricted = serializers.BooleanField(required=False, help_text="Given only if true.")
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

    @extend_schema(request=NewGrant, parameters=[PREVIEW], responses=ImpactOut)
    def post(self, request: Request) -> Response:
        """Give a user or a group exactly this level, restriction and end, in place of the grant that they had there."""
        given = self.given(NewGrant)
        holder = access.get_holder(self.principal, given["user"], given["group"])
        resource = access.get_resource(self.principal, given["resource"], Level.MANAGER)
        return replace_grant(self, given, resource, holder, partial(previews.set_grant, resource, holder))

    @extend_schema(
        parameters=[query("resource", _RESOURCE, required=True), *_HOLDER, _IN_TRASH, PREVIEW],
        responses={200: ImpactOut},
    )
    def delete(self, request: Request) -> Response:
        given = request.query_params
        holder = access.get_holder(self.principal, given.get("user"), given.get("group"))
        resource = trash.get_granted(self.principal, given.get("resource", ""), holder, self.flag("in_trash"))
        return attempt(self, previews.set_grant(resource, holder, Level.NONE))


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
            lambda page: [
                {"resource": one, **limits.explained(self.principal, verdict)}
                for one, verdict in access.explain_all(subject, page)
            ],
        )


urlpatterns = [path("grants/", Grants.as_view()), path("access/", EffectiveAccess.as_view())]
