from argparse import ArgumentParser
from typing import Any

from workspace import access
from workspace.access import Principal, context, history, pipelines

from ._changes import ChangeCommand, add_kind, moment


class Command(ChangeCommand):
    help = "List the versions of a table, a context document or a pipeline's code."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="LAYER.TABLE")
        add_kind(parser)

    def run(self, actor: Principal, **options: Any) -> None:
        name, rows = options["name"], [["VERSION", "TIME", "WHO", "HOW", "ROWS", "NOTE"]]
        if options["kind"] == "document":
            saves = reversed(context.versions(actor, context.find_document(actor, name)).defer("content"))
            rows = [rows[0][:3], *([str(one.number), moment(one.saved_at), one.author or "operator"] for one in saves)]
        elif options["kind"] == "pipeline":
            code = reversed(pipelines.history(actor, pipelines.get_pipeline(actor, name)))
            rows = [rows[0][:3], *([str(n), moment(one.saved_at), str(one.author or "nobody")] for n, one in code)]
        else:
            for one in history.versions(actor, access.get_table(actor, name)).order_by("number"):
                rows.append([str(one.number), moment(one.at), one.who, one.how, str(one.row_count), one.note])
        self.write_table(rows)
