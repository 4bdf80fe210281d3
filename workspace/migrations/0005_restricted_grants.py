from django.db import migrations, models

import workspace.models.people


class Migration(migrations.Migration):
    dependencies = [
        ("workspace", "0004_first_versions"),
    ]

    operations = [
        migrations.AddField(
            model_name="end",
            name="rule",
            field=models.CharField(blank=True, max_length=64),
        ),
        migrations.AddField(
            model_name="scopeentry",
            name="restriction",
            field=models.TextField(blank=True, db_default=""),
        ),
        migrations.AddField(
            model_name="tablegroupgrant",
            name="restriction",
            field=models.TextField(blank=True, db_default=""),
        ),
        migrations.AddField(
            model_name="tableusergrant",
            name="restriction",
            field=models.TextField(blank=True, db_default=""),
        ),
        migrations.AddField(
            model_name="user",
            name="attributes",
            field=models.JSONField(blank=True, default=dict),
        ),
        migrations.AddField(
            model_name="workspace",
            name="mask_key",
            field=models.CharField(default=workspace.models.people.new_key, editable=False, max_length=64),
        ),
    ]
