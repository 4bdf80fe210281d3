"""What a change takes away, as REST reports it before or after the change."""

from typing import Any

from rest_framework import serializers
from rest_framework.response import Response

from workspace.actions.previews import Proposal

from .base import Endpoint, query

PREVIEW = query("preview", "Report the impact, and change nothing.", bool)


class EffectOut(serializers.Serializer[Any]):
    user = serializers.CharField()
    resource = serializers.CharField()
    before = serializers.CharField(source="before.level.slug")
    after = serializers.CharField(source="after.level.slug")
    remains = serializers.ListField(child=serializers.CharField())


class StaleOut(serializers.Serializer[Any]):
    token = serializers.IntegerField(source="token_id")
    name = serializers.CharField(source="token.name")
    user = serializers.CharField(source="token.user")
    table = serializers.CharField()
    token_level = serializers.CharField(source="token_level.slug", help_text="What the scope gives.")
    creator_level = serializers.CharField(source="creator_level.slug", help_text="What its creator is left with.")


class ImpactOut(serializers.Serializer[Any]):
    applied = serializers.SerializerMethodField()
    losses = EffectOut(many=True)
    kept = EffectOut(many=True)
    stale = StaleOut(many=True)

    def get_applied(self, impact: Any) -> bool:
        return self.context["applied"]


def attempt(endpoint: Endpoint, proposal: Proposal) -> Response:
    preview = endpoint.flag("preview")
    impact, applied = proposal.attempt(endpoint.principal, lambda impact: not preview)
    return Response(ImpactOut(impact, context={"applied": applied}).data)
