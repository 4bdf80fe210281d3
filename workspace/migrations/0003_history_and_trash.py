import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import workspace.models.catalog


class Migration(migrations.Migration):
    dependencies = [
        ("workspace", "0002_workspace"),
    ]

    operations = [
        migrations.CreateModel(
            name="Deletion",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("layer", "Layer"),
                            ("table", "Table"),
                            ("volume", "Volume"),
                            ("file", "File"),
                            ("document", "Document"),
                            ("pipeline", "Pipeline"),
                        ],
                        max_length=10,
                    ),
                ),
                ("key", models.CharField(max_length=765)),
                ("at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("counted_from", models.DateTimeField(default=django.utils.timezone.now)),
                ("actor", models.CharField(blank=True, max_length=254)),
            ],
            options={
                "ordering": ["-at"],
            },
        ),
        migrations.CreateModel(
            name="Part",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.UUIDField(default=uuid.uuid4, unique=True)),
                ("rows", models.BigIntegerField()),
                ("size", models.BigIntegerField()),
                ("checksum", models.CharField(blank=True, max_length=64)),
                ("loose", models.BooleanField(default=False)),
                ("retired_at", models.DateTimeField(db_index=True, null=True)),
                ("last_version", models.PositiveIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name="TableVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField()),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("author", models.CharField(blank=True, max_length=254)),
                (
                    "how",
                    models.CharField(
                        choices=[
                            ("load", "Load"),
                            ("append", "Append"),
                            ("merge", "Merge"),
                            ("pipeline", "Pipeline"),
                            ("rollback", "Rollback"),
                        ],
                        max_length=10,
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=300)),
                ("part_ids", models.JSONField()),
                ("row_count", models.BigIntegerField()),
                ("size", models.BigIntegerField()),
                ("replaced_at", models.DateTimeField(db_index=True, null=True)),
                ("columns", models.JSONField(default=list)),
                ("description", models.TextField(blank=True)),
                ("primary_key", models.JSONField(default=list)),
                ("foreign_keys", models.JSONField(default=list)),
            ],
            options={
                "ordering": ["-number"],
            },
        ),
        migrations.RemoveConstraint(
            model_name="file",
            name="one_file_per_name",
        ),
        migrations.RemoveConstraint(
            model_name="layer",
            name="one_layer_per_name",
        ),
        migrations.RemoveConstraint(
            model_name="table",
            name="one_table_per_name",
        ),
        migrations.RemoveConstraint(
            model_name="volume",
            name="one_volume_per_name",
        ),
        migrations.AddField(
            model_name="file",
            name="checksum",
            field=models.CharField(blank=True, max_length=64),
        ),
        migrations.AddField(
            model_name="relation",
            name="dormant",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="table",
            name="packed",
            field=models.PositiveIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="table",
            name="part_names",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="table",
            name="stamp",
            field=models.BigIntegerField(default=workspace.models.catalog.new_stamp, editable=False),
        ),
        migrations.AddField(
            model_name="workspace",
            name="access_revision",
            field=models.CharField(default=uuid.uuid4, editable=False, max_length=40),
        ),
        migrations.AddField(
            model_name="workspace",
            name="uid",
            field=models.UUIDField(default=uuid.uuid4, editable=False),
        ),
        migrations.AlterField(
            model_name="contextdocument",
            name="key",
            field=models.CharField(editable=False, max_length=600),
        ),
        migrations.AddField(
            model_name="contextdocument",
            name="deletion",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="workspace.deletion",
            ),
        ),
        migrations.AddField(
            model_name="file",
            name="deletion",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="workspace.deletion",
            ),
        ),
        migrations.AddField(
            model_name="layer",
            name="deletion",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="workspace.deletion",
            ),
        ),
        migrations.AddField(
            model_name="pipeline",
            name="deletion",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="workspace.deletion",
            ),
        ),
        migrations.AddField(
            model_name="table",
            name="deletion",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="workspace.deletion",
            ),
        ),
        migrations.AddField(
            model_name="volume",
            name="deletion",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.RESTRICT,
                related_name="+",
                to="workspace.deletion",
            ),
        ),
        migrations.AddIndex(
            model_name="table",
            index=models.Index(fields=["deletion", "layer", "stamp"], name="table_stamps"),
        ),
        migrations.AddConstraint(
            model_name="contextdocument",
            constraint=models.UniqueConstraint(
                condition=models.Q(("deletion", None)), fields=("key",), name="one_document_per_name"
            ),
        ),
        migrations.AddConstraint(
            model_name="file",
            constraint=models.UniqueConstraint(
                condition=models.Q(("deletion", None)), fields=("volume", "key"), name="one_file_per_name"
            ),
        ),
        migrations.AddConstraint(
            model_name="layer",
            constraint=models.UniqueConstraint(
                condition=models.Q(("deletion", None)), fields=("key",), name="one_layer_per_name"
            ),
        ),
        migrations.AddConstraint(
            model_name="table",
            constraint=models.UniqueConstraint(
                condition=models.Q(("deletion", None)), fields=("layer", "key"), name="one_table_per_name"
            ),
        ),
        migrations.AddConstraint(
            model_name="volume",
            constraint=models.UniqueConstraint(
                condition=models.Q(("deletion", None)), fields=("layer", "key"), name="one_volume_per_name"
            ),
        ),
        migrations.AddField(
            model_name="part",
            name="table",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="parts", to="workspace.table"
            ),
        ),
        migrations.AddField(
            model_name="tableversion",
            name="table",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="versions", to="workspace.table"
            ),
        ),
        migrations.AddConstraint(
            model_name="tableversion",
            constraint=models.UniqueConstraint(fields=("table", "number"), name="one_table_version_per_number"),
        ),
    ]
