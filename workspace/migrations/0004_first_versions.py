"""Each table of format 1 becomes a list of one file, and the first version of its history."""

from django.db import migrations


def add_first_versions(apps, schema_editor):
    database = schema_editor.connection.alias
    Table, Part, TableVersion, End = (
        apps.get_model("workspace", name) for name in ("Table", "Part", "TableVersion", "End")
    )
    outputs = set(End.objects.using(database).filter(is_output=True).values_list("table", flat=True))
    for table in Table.objects.using(database).exclude(version=None).order_by().iterator():
        part = Part.objects.using(database).create(
            table=table, name=table.version, rows=table.row_count, size=table.size
        )
        TableVersion.objects.using(database).create(
            table=table,
            number=1,
            at=table.updated_at,
            how="pipeline" if table.pk in outputs else "load",
            note="from before history was kept",
            part_ids=[part.pk],
            row_count=table.row_count,
            size=table.size,
            columns=table.columns,
        )
        Table.objects.using(database).filter(pk=table.pk).update(part_names=[table.version.hex], packed=1)


class Migration(migrations.Migration):
    dependencies = [("workspace", "0003_history_and_trash")]
    operations = [migrations.RunPython(add_first_versions)]
