from django import template

from workspace.access import Principal, load_warnings
from workspace.models import Resource, Table
from workspace.models.history import LoadWarning
from workspace.views.upload_reading import for_the_page

register = template.Library()
register.filter(for_the_page)


@register.simple_tag
def warnings_of(principal: Principal, resource: Resource) -> list[LoadWarning]:
    return load_warnings.of(principal, resource) if isinstance(resource, Table) else []
