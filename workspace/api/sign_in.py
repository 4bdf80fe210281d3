"""The sign-in settings and SCIM tokens."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.actions import sign_in
from workspace.models import ScimToken, SignInPolicy

from .base import Endpoint


class SignInSettings(serializers.Serializer[SignInPolicy]):
    passwords = serializers.BooleanField(required=False)
    require_second_factor = serializers.BooleanField(required=False)
    allowed_domains = serializers.ListField(child=serializers.CharField(), required=False)
    join_on_sign_in = serializers.BooleanField(required=False)
    groups_claim = serializers.CharField(required=False)
    admin_group = serializers.CharField(required=False, allow_blank=True)
    group_mapping = serializers.DictField(
        child=serializers.CharField(), required=False, help_text="By a group's name here, the provider's group."
    )
    attribute_claims = serializers.DictField(
        child=serializers.CharField(), required=False, help_text="By attribute, the claim that fills it."
    )


class ScimTokenIn(serializers.Serializer[None]):
    name = serializers.CharField(default="Identity provider")


class ScimTokenOut(serializers.ModelSerializer[ScimToken]):
    class Meta:
        model = ScimToken
        fields = ["id", "name", "made_by", "created_at", "last_used_at"]


class NewScimToken(serializers.Serializer[None]):
    id = serializers.IntegerField()
    secret = serializers.CharField(help_text="Shown only this once.")


class Policy(Endpoint):
    serializer_class = SignInSettings
    pagination_class = None

    def get(self, request: Request) -> Response:
        access.require_admin(self.principal)
        return self.show(SignInPolicy.get())

    def patch(self, request: Request) -> Response:
        """Owners only."""
        sign_in.change_policy(self.principal, **self.given(SignInSettings))
        return self.show(SignInPolicy.get())


class ScimTokens(Endpoint):
    serializer_class = ScimTokenOut

    @extend_schema(responses=ScimTokenOut(many=True))
    def get(self, request: Request) -> Response:
        return self.show_page(sign_in.scim_tokens(self.principal))

    @extend_schema(request=ScimTokenIn, responses={201: NewScimToken})
    def post(self, request: Request) -> Response:
        """Owners only."""
        token, secret = sign_in.create_scim_token(self.principal, **self.given(ScimTokenIn))
        return Response({"id": token.pk, "secret": secret}, 201)


class OneScimToken(Endpoint):
    serializer_class = ScimTokenOut

    def delete(self, request: Request, pk: int) -> Response:
        """Owners only."""
        sign_in.revoke_scim_token(self.principal, pk)
        return Response(status=204)


urlpatterns = [
    path("settings/sign-in/", Policy.as_view()),
    path("scim-tokens/", ScimTokens.as_view()),
    path("scim-tokens/<int:pk>/", OneScimToken.as_view()),
]
