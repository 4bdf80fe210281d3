from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("workspace", "0010_keys_by_hand"),
    ]

    operations = [
        migrations.AddField(
            model_name="tableversion",
            name="warnings",
            field=models.JSONField(db_default=[], default=list),
        ),
    ]
