"""Clears away the access that has ended. Nothing depends on this: each end holds by itself, from its moment on."""

from django.utils import timezone

from workspace import access
from workspace.models import ScopeEntry, User

from . import grants, groups, members, requests
from .base import locked


def clear() -> None:
    system = access.operator("system")
    with locked():
        grants.delete_ended(system)
        groups.remove_ended(system)
        for entry in ScopeEntry.with_trash.filter(ends_at__lte=timezone.now()):
            entry.delete()
        for user in User.objects.filter(is_active=True, ends_at__lte=timezone.now()):
            members.set_active(system, user, False)
        requests.forget_old()
