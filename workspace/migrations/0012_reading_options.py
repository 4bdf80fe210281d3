from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("workspace", "0011_version_warnings"),
    ]

    operations = [
        migrations.AddField(
            model_name="sourcetable",
            name="reading",
            field=models.TextField(blank=True, db_default="", default=""),
        ),
    ]
