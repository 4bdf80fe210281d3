from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("workspace", "0009_sign_in_and_scim"),
    ]

    operations = [
        migrations.AddField(
            model_name="relation",
            name="by_hand",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="table",
            name="primary_key_by_hand",
            field=models.BooleanField(db_default=False, default=False),
        ),
    ]
