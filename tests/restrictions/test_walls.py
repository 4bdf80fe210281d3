"""With the SQL check switched off, the engine and a notebook still cannot open the table or someone else's slice."""

import pytest

from tests.pipelines.fixtures import boxed  # noqa: F401
from tests.pipelines.helpers import notebook, query, rows, run
from tests.restrictions.helpers import ask, principal, restrict, set_attribute
from tests.support import grant, load
from workspace import access, queries
from workspace.access import pipelines as rules
from workspace.actions import catalog, previews
from workspace.errors import Refusal
from workspace.models import lake
from workspace.pipelines import overview
from workspace.queries import rows as stored


@pytest.fixture
def forbidden(people, customers):
    """The files that the member must not open: the table's, and those of another member's slice."""
    grant(people.member, "viewer", str(load("crm.notes")))
    grant(people.other, "viewer", "crm.notes")
    restrict(people.member, "crm.customers", "region = :region", pay="hidden")
    set_attribute(people.member, "region", "EU")
    restrict(people.other, "crm.customers", "region = 'US'")
    grant(people.member, "editor", str(catalog.create_layer(access.operator(), "trusted")))
    return [*customers.paths, *stored.of(principal(people.other), customers, 60).view.paths]


@pytest.mark.parametrize("table", ["crm.notes", "crm.customers"])
def test_the_engine_opens_only_the_callers_own_slice(people, customers, forbidden, monkeypatch, table):
    for user in (people.owner, people.other):  # warm instances that cover the member's query, and hold more
        ask(user, "from crm.customers, crm.notes")
    own = stored.of(principal(people.member), customers, 60).view.path
    plan = [access.get_table(principal(people.member), table)]
    monkeypatch.setattr("workspace.queries.sql._plan", lambda lease, who, sql, dialect: queries.Plan(sql, plan, []))
    if table == "crm.customers":
        assert ask(people.member, f"select count(*) from '{own}'") == [[2]]
    paths = [
        *forbidden,
        *(lake().root / path for path in forbidden),
        "slices/*/*/*.parquet",
        f"{own.rsplit('/', 1)[0]}/*",
    ]
    paths += [f"{own.rsplit('/', 1)[0]}/../../../{path}" for path in forbidden]
    for sql in ["select pay from crm.customers", *(f"from '{path}'" for path in paths)]:
        with pytest.raises(Refusal) as refusal:
            ask(people.member, sql)
        assert "564738" not in str(refusal.value)


@pytest.mark.usefixtures("boxed")
def test_a_notebook_is_given_only_its_authors_slice(people, forbidden):
    code = f"""
import glob, pandas
assert not any(os.path.exists(path) for path in {[str(lake().root / path) for path in forbidden]!r})
files = [pandas.read_parquet(path) for path in glob.glob("/inputs/**/*.parquet", recursive=True)]
assert [(len(file), "pay" in file) for file in files] == [(2, False)]
save(id=nekt.load_table("crm", "customers")["id"])
"""
    done = run(people.member, notebook(people.member, code))
    assert (done.status, rows("trusted.out")) == ("success", [[1], [3]]), done.log


def test_a_pipeline_reads_its_authors_view_and_is_blocked_when_the_rule_changes(people, forbidden):
    pipeline = query(people.member, "select id from crm.customers")
    assert "your restricted view of crm.customers" in rules.restriction_notice(principal(people.member), pipeline)
    assert (run(people.owner, pipeline).status, rows("trusted.totals")) == ("success", [[1], [3]])
    restrict(people.member, "crm.customers", "(:region=REGION)", pay="hidden")  # the same rule, spelt another way
    assert run(people.owner, pipeline).status == "success"
    preview, _ = previews.set_attribute(people.member, "region", ["US"]).attempt(access.operator(), lambda _: False)
    assert preview.notices[-1].startswith("The pipeline Totals is blocked")
    changes = [
        lambda: set_attribute(people.member, "region", "US"),
        lambda: restrict(people.member, "crm.customers", "region = :region"),
        lambda: grant(people.member, "viewer", "crm.customers"),
        lambda: restrict(people.member, "crm.customers", "id = 4"),
    ]
    for change in changes:
        change()
        [summary] = overview.summaries(principal(people.owner), rules.pipelines(principal(people.owner)))
        assert summary.health == "blocked" and "have changed" in summary.obstacle
        people.member.refresh_from_db()
        pipeline = query(people.member, "select id from crm.customers", replace=True)
    assert (run(people.owner, pipeline).status, rows("trusted.totals")) == ("success", [[4]])


def test_a_log_is_for_its_author_and_for_those_who_see_every_table_whole(people, forbidden):
    def log(user, pipeline, done):
        return rules.get_run(principal(user), pipeline, str(done)).log

    grant(people.other, "viewer", "trusted")
    whole = query(people.admin, "select error('pay is ' || max(pay)) as x from crm.customers", "Whole", "whole")
    assert "restricted for others" in rules.restriction_notice(principal(people.admin), whole)
    done = run(people.admin, whole)
    assert "918273" in log(people.owner, whole, done)
    assert "withheld" in log(people.member, whole, done) and "918273" not in log(people.member, whole, done)
    people.member.refresh_from_db()
    own = query(people.member, "select error('name is ' || max(name)) as x from crm.customers")
    done = run(people.member, own)
    assert "name is Cy" in log(people.member, own, done) and "withheld" in log(people.other, own, done)
