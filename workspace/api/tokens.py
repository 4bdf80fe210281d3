"""Tokens."""

from collections import defaultdict
from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.actions import tokens
from workspace.actions.base import change
from workspace.errors import Invalid
from workspace.models import ScopeEntry, Token
from workspace.queries.search import find

from .base import Endpoint


def _names(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


class TokenOut(serializers.ModelSerializer[Token]):
    user = serializers.CharField()
    kind = serializers.CharField()
    is_live = serializers.BooleanField()
    oauth = serializers.BooleanField()
    last_used_at = serializers.DateTimeField(source="usage.last_used_at", allow_null=True)
    tables = _names()
    stale_tables = _names()
    secret = serializers.CharField(required=False, help_text="Only when it is created or rotated.")

    class Meta:
        model = Token
        fields = [
            *(
                "id",
                "name",
                "user",
                "kind",
                "read_only",
                "api_access",
                "oauth",
                "is_live",
                "tables",
                "stale_tables",
            ),
            *("created_at", "expires_at", "revoked_at", "last_used_at", "daily_mb", "secret"),
        ]


class NewToken(serializers.Serializer[None]):
    name = serializers.CharField()
    tables = _names(required=False, help_text="Makes the token scoped.")
    read_only = serializers.BooleanField(default=None, allow_null=True, help_text="Default: true if scoped.")  # type: ignore[assignment]
    api_access = serializers.BooleanField(default=False)
    expires_at = serializers.DateTimeField(default=None, allow_null=True)
    daily_mb = serializers.IntegerField(default=None, allow_null=True)


class Scope(serializers.Serializer[None]):
    tables = _names(required=False)
    daily_mb = serializers.IntegerField(required=False, allow_null=True)


def _with_scopes(found: list[Any]) -> list[Token]:
    entries = ScopeEntry.objects.filter(token__in=found).select_related("table__layer").defer("table__columns")
    held, stale = defaultdict(list), set(access.stale(entries))
    for entry in entries.order_by("table__layer__key", "table__key"):
        held[entry.token_id].append(entry)
    for token in found:
        token.oauth = token.application_id is not None
        token.tables = [entry.table for entry in held[token.pk]]
        token.stale_tables = [entry.table for entry in held[token.pk] if entry in stale]
    return found


class TokenEndpoint(Endpoint):
    serializer_class = TokenOut

    def token(self, pk: int) -> Token:
        return find(access.tokens(self.principal), pk, "token")

    def show_token(self, token: Token, secret: str | None = None, status: int = 200) -> Response:
        response = self.show(_with_scopes([token])[0], status)
        response.data.update({"secret": secret} if secret else {})
        return response


class Tokens(TokenEndpoint):
    @extend_schema(responses=TokenOut(many=True))
    def get(self, request: Request) -> Response:
        """Your own tokens. Owners and admins get everyone's."""
        return self.show_page(access.tokens(self.principal), _with_scopes)

    @extend_schema(request=NewToken, responses={201: TokenOut})
    def post(self, request: Request) -> Response:
        assert self.principal.user
        return self.show_token(*tokens.create_token(self.principal, self.principal.user, **self.given(NewToken)), 201)


class OneToken(TokenEndpoint):
    def get(self, request: Request, pk: int) -> Response:
        return self.show_token(self.token(pk))

    @extend_schema(request=Scope)
    def patch(self, request: Request, pk: int) -> Response:
        """Set the scope, or the daily budget. The secret stays."""
        token, given = self.token(pk), self.given(Scope)
        if not given:
            raise Invalid("Send tables, or daily_mb.")
        with change(self.principal) as actor:
            if "tables" in given:
                tokens.set_scope(actor, token, given["tables"])
            if "daily_mb" in given:
                tokens.set_budget(actor, token, given["daily_mb"])
        return self.show_token(token)

    def delete(self, request: Request, pk: int) -> Response:
        """Revoke the token."""
        tokens.revoke_token(self.principal, self.token(pk))
        return Response(status=204)


class Rotation(TokenEndpoint):
    @extend_schema(request=None)
    def post(self, request: Request, pk: int) -> Response:
        token = self.token(pk)
        return self.show_token(token, tokens.rotate_token(self.principal, token))


urlpatterns = [
    path("tokens/", Tokens.as_view()),
    path("tokens/<int:pk>/", OneToken.as_view()),
    path("tokens/<int:pk>/rotate/", Rotation.as_view()),
]
