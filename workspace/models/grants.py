"""Grants are guardian object permissions with direct foreign keys: one row per holder and resource."""

from django.db import models
from django.utils import timezone
from guardian.models import GroupObjectPermissionBase, UserObjectPermissionBase

from .catalog import Layer, Table, Volume


class Timed(models.Model):
    granted_at = models.DateTimeField(default=timezone.now)  # for an older grant, the time of the upgrade
    ends_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"Grant {self.pk}"


class UserGrant(Timed, UserObjectPermissionBase):
    class Meta:
        abstract = True
        default_permissions = ()
        unique_together = [("user", "content_object")]


class GroupGrant(Timed, GroupObjectPermissionBase):
    class Meta:
        abstract = True
        default_permissions = ()
        unique_together = [("group", "content_object")]


class LayerUserGrant(UserGrant):
    content_object = models.ForeignKey(Layer, models.CASCADE)


class LayerGroupGrant(GroupGrant):
    content_object = models.ForeignKey(Layer, models.CASCADE)


class TableUserGrant(UserGrant):
    content_object = models.ForeignKey(Table, models.CASCADE)
    restriction = models.TextField(blank=True, db_default="")  # of a Viewer grant; `access.restrictions` reads it


class TableGroupGrant(GroupGrant):
    content_object = models.ForeignKey(Table, models.CASCADE)
    restriction = models.TextField(blank=True, db_default="")


class VolumeUserGrant(UserGrant):
    content_object = models.ForeignKey(Volume, models.CASCADE)


class VolumeGroupGrant(GroupGrant):
    content_object = models.ForeignKey(Volume, models.CASCADE)


# By the resource's kind, then by the holder's.
GRANT_MODELS: dict[str, dict[str, type[UserGrant | GroupGrant]]] = {
    "layer": {"user": LayerUserGrant, "group": LayerGroupGrant},
    "table": {"user": TableUserGrant, "group": TableGroupGrant},
    "volume": {"user": VolumeUserGrant, "group": VolumeGroupGrant},
}
