"""What a change takes away, as REST reports it before or after the change."""

from typing import Any

from rest_framework import serializers
from rest_framework.response import Response

from workspace.access import limits
from workspace.access.impact import Effect, Impact
from workspace.actions.previews import Proposal

from .base import Endpoint, Sparse, query

PREVIEW = query("preview", "Report the impact, and change nothing.", bool)


class EffectOut(Sparse):
    omitted_if_empty = ("changes", "details")
    user = serializers.CharField()
    resource = serializers.CharField()
    before = serializers.CharField(source="before.level.slug")
    after = serializers.CharField(source="after.level.slug")
    remains = serializers.ListField(child=serializers.CharField())
    changes = serializers.ListField(child=serializers.CharField(), required=False, help_text="In rows and columns.")
    details = serializers.SerializerMethodField(help_text="Rows and columns, given only if what remains is restricted.")

    def get_details(self, effect: Effect) -> list[str]:
        reasons = effect.after.reasons if effect.after.terms else []
        found = ((one, limits.of_reason(self.context["principal"], effect.after, one)) for one in reasons)
        return [sentence for reason, one in found if one for sentence in one.sentences(reason.through)]


class LiftedOut(serializers.Serializer[Any]):
    user = serializers.CharField()
    table = serializers.CharField()
    how = serializers.CharField(
        help_text="whole: no restriction holds them. wider: they see more than before. "
        "beyond: another restricted grant gives them more than this one."
    )
    because = serializers.ListField(child=serializers.CharField())
    changes = serializers.ListField(child=serializers.CharField())


class StaleOut(serializers.Serializer[Any]):
    token = serializers.IntegerField(source="token_id")
    name = serializers.CharField(source="token.name")
    user = serializers.CharField(source="token.user")
    table = serializers.CharField()
    token_level = serializers.CharField(source="token_level.slug", help_text="What the scope gives.")
    creator_level = serializers.CharField(source="creator_level.slug", help_text="What its creator is left with.")


class ImpactOut(Sparse):
    omitted_if_empty = ("lifted", "blocked")
    applied = serializers.SerializerMethodField()
    losses = EffectOut(many=True)
    kept = EffectOut(many=True)
    stale = StaleOut(many=True)
    blocked = serializers.ListField(
        source="blocked_notices", child=serializers.CharField(), required=False, help_text="Pipelines that it stops."
    )
    lifted = LiftedOut(many=True, required=False, help_text="Whom a restriction does not hold. Given only if any.")

    def get_applied(self, impact: Any) -> bool:
        return self.context["applied"]


def attempt(endpoint: Endpoint, proposal: Proposal) -> Response:
    preview = endpoint.flag("preview")
    impact, applied = proposal.attempt(endpoint.principal, lambda impact: not preview)
    return Response(ImpactOut(impact, context={"applied": applied, "principal": endpoint.principal}).data)


def with_notices(response: Response, impact: Impact, other: str = "") -> Response:
    """For a reply that shows what was changed: add whom the change freed from a restriction, if anyone."""
    if notices := [notice for notice in (*impact.notices, other) if notice]:
        response.data["notices"] = notices
    return response
