from django import template

from workspace.access import Principal, load_warnings
from workspace.models import Resource, Table
from workspace.models.history import LoadWarning

register = template.Library()


@register.simple_tag
def warnings_of(principal: Principal, resource: Resource) -> list[LoadWarning]:
    return load_warnings.of(principal, resource) if isinstance(resource, Table) else []
