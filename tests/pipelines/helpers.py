from datetime import timedelta

from django.utils import timezone

from tests import support
from workspace import access, queries
from workspace.actions.pipelines import Draft
from workspace.models.pipelines import Pipeline, Run
from workspace.pipelines import definitions, service

TOTALS = "select customer_id, sum(total) as total from raw.orders group by all order by 1"
PRELUDE = """\
import nekt, os, sys, time
def save(mode="overwrite", **columns):
    import pandas
    nekt.save_table(pandas.DataFrame(columns), "trusted", "out", mode)
"""


def query(user, sql=TOTALS, name="Totals", table="totals", **options):
    return definitions.save_query(access.for_user(user), Draft(name, "trusted", table, **options), sql)


def notebook(user, code, inputs=(), **options):
    """It writes trusted.out, with `save(column=[...])`."""
    draft = Draft("Book", "trusted", "out", replace=True, **options)
    return definitions.save_notebook(access.for_user(user), draft, PRELUDE + code, inputs)


def run(user, pipeline):
    return service.run_here(access.for_user(user), pipeline.slug)


def rows(table):
    return queries.execute(access.operator(), f"from {table}")["data"]


def wait_for(run, condition=lambda run: not run.is_active):
    return support.eventually(lambda: condition(now := Run.objects.get(pk=run.pk)) and now, 90)


def make_due():
    Pipeline.objects.update(next_run_at=timezone.now() - timedelta(days=3))
