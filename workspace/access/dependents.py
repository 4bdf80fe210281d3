"""What would notice a change to some tables, as far as the principal may know of it."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.db.models import Q

from workspace.lakehouse import names
from workspace.models import Layer, Relation, Resource, Table, Token
from workspace.models.context import ContextDocument, mentioned
from workspace.models.pipelines import End, Pipeline

from . import catalog, context, people, pipelines
from .grants import id_list
from .principal import Principal


@dataclass(frozen=True)
class Dependents:
    writers: list[Pipeline]
    readers: list[Pipeline]
    documents: list[ContextDocument]
    tokens: list[Token]  # live ones that have one of the tables in their scope
    keys: list[Relation]  # of other tables

    def __bool__(self) -> bool:
        return bool(self.writers or self.readers or self.documents or self.tokens or self.keys)


def tables_of(principal: Principal, resource: Resource) -> list[Table]:
    if isinstance(resource, Layer):
        return list(catalog.tables(principal).filter(layer=resource).defer("columns"))
    return [resource] if isinstance(resource, Table) else []


def pipelines_using(principal: Principal, table_ids: Iterable[int], is_output: bool) -> list[Pipeline]:
    """Those that write one of the tables, or those that read one."""
    versions = End.objects.filter(table_id__in=id_list(table_ids), is_output=is_output).values("version")
    return list(pipelines.pipelines(principal).filter(current__in=versions))


def of(principal: Principal, tables: Iterable[Table]) -> Dependents:
    named = {names.key(table.full_name): table.pk for table in tables}
    ids = id_list(named.values())

    documents = context.documents(principal).filter(content__contains="@table::")
    return Dependents(
        writers=pipelines_using(principal, named.values(), is_output=True),
        readers=pipelines_using(principal, named.values(), is_output=False),
        documents=[one for one in documents if any(names.key(name) in named for name in mentioned(one.content))],
        tokens=list(people.tokens(principal).live().filter(scope__table_id__in=ids).distinct()),
        keys=list(catalog.relations(principal).filter(~Q(table_id__in=ids), target_id__in=ids)),
    )
