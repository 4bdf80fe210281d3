"""What a change does and what depends on it, as REST reports these."""

from typing import Any

from rest_framework import serializers

from .impact import StaleOut


def _texts(**details: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **details)


class DependentsOut(serializers.Serializer[Any]):
    writers = _texts(help_text="The slugs of the pipelines that write it.")
    readers = _texts(help_text="The slugs of the pipelines that read it.")
    documents = _texts(help_text="The context documents that mention it.")
    tokens = _texts(help_text="The scoped tokens that hold it.")
    keys = _texts(help_text="The foreign keys that refer to it.")


class ReplacementOut(serializers.Serializer[Any]):
    table = serializers.CharField(source="name")
    rows_before = serializers.IntegerField()
    rows_after = serializers.IntegerField()
    added = _texts()
    removed = _texts()
    retyped = _texts()
    set_aside = _texts(help_text="The descriptions and keys that go with the removed columns.")
    collapsed = serializers.IntegerField(help_text="The rows that a merge removes because their key is not unique.")
    is_output = serializers.BooleanField(help_text="Whether a pipeline writes the table.")
    dependents = DependentsOut()


class ShiftOut(serializers.Serializer[Any]):
    user = serializers.CharField()
    before = serializers.CharField(source="before.slug")
    after = serializers.CharField(source="after.slug")
    was_restricted = serializers.BooleanField()
    is_restricted = serializers.BooleanField()
    reasons = _texts()


class OutcomeOut(serializers.Serializer[Any]):
    applied = serializers.BooleanField()
    name = serializers.CharField()
    gains = ShiftOut(many=True)
    losses = ShiftOut(many=True)
    stale = StaleOut(many=True)
    followed = _texts()
    not_followed = _texts()
