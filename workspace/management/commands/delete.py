from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from workspace import access
from workspace.access import Principal, context, pipelines
from workspace.actions import catalog, trash, volumes
from workspace.actions import context as documents
from workspace.actions import pipelines as code
from workspace.errors import NotFound

from ._changes import ChangeCommand, add_kind


class Command(ChangeCommand):
    help = "Put a layer, table, volume, file, context document or pipeline in the trash."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("resource", help="raw, raw.orders, raw/contracts or raw/contracts/terms.pdf")
        parser.add_argument("--for-good", action="store_true", help="pass the trash by, or delete what is in it")
        add_kind(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        name, kind, for_good = options["resource"], options["kind"], options["for_good"]
        try:
            deleted = _delete(actor, name, kind, for_good)
        except NotFound as missing:
            if not for_good:
                raise
            try:
                deleted = trash.delete_for_good(actor, name, kind).name
            except NotFound:
                raise missing from None
        if for_good:
            self.stdout.write(f"Deleted {deleted} for good.")
        else:
            self.stdout.write(
                f"Moved {deleted} to the trash. For {settings.NEKT_TRASH_DAYS} days, undelete brings it back."
            )


def _delete(actor: Principal, name: str, kind: str | None, for_good: bool) -> str:
    if kind == "document":
        document = context.find_document(actor, name)
        documents.delete_document(actor, document.pk, for_good)
        return document.name
    if kind == "pipeline":
        pipeline = pipelines.get_pipeline(actor, name)
        code.delete(actor, pipeline.slug, for_good)
        return pipeline.name
    if name.strip("/").count("/") > 1:
        volumes.delete_file(actor, name, for_good)
        return name
    resource = access.get_resource(actor, name)
    catalog.delete(actor, resource, for_good)
    return resource.full_name
