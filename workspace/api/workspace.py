"""The activity log, the settings and the OpenAPI document."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from drf_spectacular.views import SpectacularJSONAPIView
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace import access
from workspace.access.impact import Impact
from workspace.actions import previews, settings
from workspace.actions.base import change
from workspace.models import Event, Plan, Workspace
from workspace.queries import activity

from .base import Endpoint
from .impact import with_notices


class EventOut(serializers.ModelSerializer[Event]):
    hidden = serializers.SerializerMethodField(help_text="For admins: what a refused call named that does exist.")

    def get_hidden(self, event: Event) -> str:
        return event.hidden if self.context["principal"].is_admin else ""

    class Meta:
        model = Event
        exclude = ["user"]


class EventFilter(serializers.Serializer[None]):
    q = serializers.CharField(required=False, help_text="Words in the actor, token, action, target, SQL or tables.")
    kind = serializers.ChoiceField(Event.Kind.choices, required=False)
    outcome = serializers.CharField(
        required=False, help_text="ok, refused, or one failure code. Admins: hidden, missing."
    )
    via = serializers.CharField(required=False, help_text="mcp, web, api or command.")
    days = serializers.IntegerField(required=False, min_value=1, max_value=36_500)
    token = serializers.IntegerField(required=False, min_value=1, max_value=2**62)


class Settings(serializers.Serializer[Workspace]):
    name = serializers.CharField(required=False)
    plan = serializers.ChoiceField(Plan.choices, required=False)
    strict_scopes = serializers.BooleanField(required=False)
    default_dialect = serializers.CharField(required=False)
    retention_days = serializers.IntegerField(required=False)


class Activity(Endpoint):
    serializer_class = EventOut

    @extend_schema(responses=EventOut(many=True), parameters=[EventFilter])
    def get(self, request: Request) -> Response:
        """Newest first. Members get only their own."""
        wanted = EventFilter(data=request.query_params)
        wanted.is_valid(raise_exception=True)
        return self.show_page(activity.events(self.principal, **wanted.validated_data).only("pk"), activity.abridged)


class WorkspaceSettings(Endpoint):
    serializer_class = Settings
    pagination_class = None

    def get(self, request: Request) -> Response:
        access.require_admin(self.principal)
        return self.show(self.principal.workspace)

    def patch(self, request: Request) -> Response:
        given = self.given(Settings)
        with change(self.principal) as actor:
            impact = Impact([], [])
            if given.get("plan", actor.workspace.plan) != actor.workspace.plan:
                impact = previews.set_plan(given["plan"]).make(actor)
            settings.change_settings(actor, **{field: value for field, value in given.items() if field != "plan"})
        return with_notices(self.show(Workspace.get()), impact)


urlpatterns = [
    path("activity/", Activity.as_view()),
    path("settings/", WorkspaceSettings.as_view()),
    path("schema/", SpectacularJSONAPIView.as_view()),
]
