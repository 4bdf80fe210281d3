"""Requests for access."""

import uuid
from functools import partial

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace.access import requests as rules
from workspace.actions import ends, grants, previews, requests
from workspace.models import AccessRequest, Level

from .base import Endpoint
from .grants import GrantTerms, replace_grant
from .impact import PREVIEW, ImpactOut


class OwnRequest(serializers.Serializer[AccessRequest]):
    id = serializers.UUIDField()
    resource = serializers.CharField(source="name")
    level = serializers.CharField(source="wanted.slug")
    days = serializers.IntegerField(allow_null=True)
    reason = serializers.CharField()
    token_name = serializers.CharField(help_text="If a token asked, an agent may have written the reason.")
    made_at = serializers.DateTimeField()
    status = serializers.SerializerMethodField(help_text="requested, approved, declined, withdrawn or lapsed")
    answer = serializers.CharField()

    def get_status(self, request: AccessRequest) -> str:
        return rules.status_of(request)


class RequestToDecide(OwnRequest):
    user = serializers.CharField()
    exists_as = serializers.CharField(source="resource", allow_null=True, help_text="Null if it does not exist.")


class NewRequest(serializers.Serializer[None]):
    resource = serializers.CharField()
    reason = serializers.CharField()
    level = serializers.ChoiceField([level.slug for level in Level if level], default="viewer")
    days = serializers.IntegerField(default=None, allow_null=True)


class Declining(serializers.Serializer[None]):
    reason = serializers.CharField()


class Requests(Endpoint):
    serializer_class = OwnRequest

    @extend_schema(responses=OwnRequest(many=True))
    def get(self, request: Request) -> Response:
        """Your own requests."""
        return self.show_page(rules.own(self.principal))

    @extend_schema(request=NewRequest, responses={201: OwnRequest})
    def post(self, request: Request) -> Response:
        """The answer is the same whether or not the resource exists."""
        given = self.given(NewRequest)
        level = grants.parse_level(given["level"])
        return self.show(requests.ask(self.principal, given["resource"], given["reason"], level, given["days"]), 201)


class Inbox(Endpoint):
    serializer_class = RequestToDecide

    @extend_schema(responses=RequestToDecide(many=True))
    def get(self, request: Request) -> Response:
        """The open requests that you may decide on."""
        return self.show_page(rules.inbox(self.principal), lambda page: [rules.resolved(one) for one in page])


class OneRequest(Endpoint):
    serializer_class = OwnRequest

    def delete(self, request: Request, pk: uuid.UUID) -> Response:
        """Withdraw one of your own."""
        requests.withdraw(self.principal, pk)
        return Response(status=204)


class Approval(Endpoint):
    previews = ("post",)

    @extend_schema(request=GrantTerms, parameters=[PREVIEW], responses=ImpactOut)
    def post(self, request: Request, pk: uuid.UUID) -> Response:
        """With no `until`, the grant lasts the days that were asked for. Null gives it no end."""
        asked, given = rules.to_decide(self.principal, pk), self.given(GrantTerms)
        if "until" not in given and asked.days:
            given["until"] = ends.in_days(asked.days)
        return replace_grant(self, given, requests.resource_of(asked), asked.user, partial(previews.approve, asked))


class Decline(Endpoint):
    @extend_schema(request=Declining, responses={204: None})
    def post(self, request: Request, pk: uuid.UUID) -> Response:
        requests.decline(self.principal, rules.to_decide(self.principal, pk), self.given(Declining)["reason"])
        return Response(status=204)


urlpatterns = [
    path("requests/", Requests.as_view()),
    path("requests/inbox/", Inbox.as_view()),
    path("requests/<uuid:pk>/", OneRequest.as_view()),
    path("requests/<uuid:pk>/approve/", Approval.as_view()),
    path("requests/<uuid:pk>/decline/", Decline.as_view()),
]
