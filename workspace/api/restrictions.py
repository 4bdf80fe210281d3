"""Members' attributes, suggested masks, and a table as someone else sees it."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.actions import previews
from workspace.models import Level
from workspace.queries import suggestions, trials
from workspace.queries.search import find

from .base import Endpoint
from .impact import PREVIEW, ImpactOut, attempt


class AttributeValues(serializers.Serializer[None]):
    values = serializers.ListField(child=serializers.CharField(), help_text="A row matches any of them.")


class SuggestedMask(serializers.Serializer[suggestions.Suggestion]):
    column = serializers.CharField()
    looks_like = serializers.CharField()
    mask = serializers.CharField(source="mask.slug")


class Whom(serializers.Serializer[None]):
    user = serializers.CharField(default=None, help_text="A member's email.")
    token = serializers.CharField(default=None, help_text="A token's id.")
    offset = serializers.IntegerField(default=0, min_value=0, max_value=2**62)


class SeenRows(serializers.Serializer[Any]):
    columns = serializers.ListField(child=serializers.CharField())
    column_types = serializers.ListField(child=serializers.CharField())
    data = serializers.ListField(child=serializers.ListField())  # type: ignore[assignment]
    restricted = serializers.ListField(child=serializers.CharField(), required=False)


class Attribute(Endpoint):
    previews = ("put", "delete")

    def _set(self, pk: int, name: str, values: list[str]) -> Response:
        user = find(access.members(self.principal), pk, "member")
        return attempt(self, previews.set_attribute(user, name, values))

    @extend_schema(request=AttributeValues, parameters=[PREVIEW], responses=ImpactOut)
    def put(self, request: Request, pk: int, name: str) -> Response:
        """Set an attribute, which row filters call :name."""
        access.require_manage_people(self.principal)
        return self._set(pk, name, self.given(AttributeValues)["values"])

    @extend_schema(parameters=[PREVIEW], responses={200: ImpactOut})
    def delete(self, request: Request, pk: int, name: str) -> Response:
        access.require_manage_people(self.principal)
        return self._set(pk, name, [])


class SuggestedMasks(Endpoint):
    serializer_class = SuggestedMask

    @extend_schema(responses=SuggestedMask(many=True))
    def get(self, request: Request, name: str) -> Response:
        """The columns that look like personal or payment data. Nothing is applied."""
        table = access.get_table(self.principal, name, Level.MANAGER)
        return self.show_page(suggestions.for_table(self.principal, table))


class ViewAs(Endpoint):
    @extend_schema(parameters=[Whom], responses=SeenRows)
    def get(self, request: Request, name: str) -> Response:
        """Up to 50 rows, exactly as a member or a token gets them."""
        access.require_view_as(self.principal)
        whom = Whom(data=request.query_params)
        whom.is_valid(raise_exception=True)
        given, table = whom.validated_data, access.get_table(self.principal, name)
        subject = access.viewed_as(self.principal, given["user"], given["token"])
        result = trials.view_as(self.principal, subject, table, given["offset"])
        return Response(
            {name: result[name] for name in ("columns", "column_types", "data", "restricted") if name in result}
        )


urlpatterns = [
    path("members/<int:pk>/attributes/<str:name>/", Attribute.as_view()),
    path("tables/<str:name>/suggested-masks/", SuggestedMasks.as_view()),
    path("tables/<str:name>/view-as/", ViewAs.as_view()),
]
