"""The access review."""

from django.http import StreamingHttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from workspace.access import review
from workspace.actions.review import KINDS, Finding, findings, get_finding
from workspace.errors import Invalid
from workspace.queries import spreadsheets

from .base import Endpoint, query
from .impact import PREVIEW, ImpactOut, attempt

_DAYS = query("days", "30 (the default) or 90.", int)


class FindingOut(serializers.Serializer[Finding]):
    id = serializers.CharField()
    kind = serializers.CharField(help_text=", ".join(KINDS))
    subject = serializers.CharField(help_text="A member or a group.")
    text = serializers.CharField()
    fix = serializers.CharField()


def _days(request: Request) -> int:
    given = request.query_params.get("days", str(review.PERIODS[0]))
    if given not in map(str, review.PERIODS):
        raise Invalid("days must be 30 or 90.")
    return int(given)


class Findings(Endpoint):
    serializer_class = FindingOut

    @extend_schema(responses=FindingOut(many=True), parameters=[_DAYS])
    def get(self, request: Request) -> Response:
        """The reply also has `log_is_long_enough`. While that is false, no grant is called unused."""
        looked = review.Review(self.principal, _days(request))
        response = self.show_page(list(findings(looked)))
        response.data["log_is_long_enough"] = looked.usage.is_known
        return response


class Fix(Endpoint):
    previews = ("post",)

    @extend_schema(request=None, parameters=[_DAYS, PREVIEW], responses=ImpactOut)
    def post(self, request: Request, finding: str) -> Response:
        return attempt(self, get_finding(self.principal, _days(request), finding).proposal)


class Export(Endpoint):
    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    def get(self, request: Request) -> StreamingHttpResponse:
        """Who can reach what, and why."""
        return spreadsheets.download("access.csv", review.COLUMNS, review.who_reaches_what(self.principal))


urlpatterns = [
    path("review/", Findings.as_view()),
    path("review/export/", Export.as_view()),
    path("review/<slug:finding>/fix/", Fix.as_view()),
]
