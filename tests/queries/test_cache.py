import threading

from tests.support import grant, load
from workspace import access, queries
from workspace.actions import storage
from workspace.lakehouse.engine.native import copy_of
from workspace.models import Garbage, lake
from workspace.queries import cache

SQL = "select sum(range), max(id) from raw.large, raw.small"


def test_a_native_copy_gives_the_same_answers_and_may_be_deleted_or_damaged(people):
    tables = [load("raw.large", "from range(100000)"), load("raw.small"), load("raw.unused")]
    large, small, unused = (lake().root / copy_of(table.path) for table in tables)
    grant(people.member, "viewer", "raw")

    def answer(sql=SQL):
        return queries.execute(access.for_user(people.member), sql)["data"]

    assert answer() == [[4999950000, 1]]
    cache.fill(threading.Event())
    assert (large.exists(), small.exists(), unused.exists()) == (True, True, False)
    assert answer() == [[4999950000, 1]] and "PARQUET" not in str(answer(f"explain {SQL}")).upper()
    small.unlink()
    assert answer() == [[4999950000, 1]]
    small.write_text("damaged")
    assert answer() == [[4999950000, 1]]
    load("raw.large", "from range(3)")
    assert answer() == [[3, 1]]
    Garbage.objects.update(delete_after=tables[0].updated_at)
    storage.tidy()
    assert not large.exists()


def test_no_copy_is_made_past_the_limit(db, settings):
    settings.NEKT_CACHE_MB = 1
    table = load("raw.large", "select hash(range) from range(300000)")
    cache.fill(threading.Event())
    assert not (lake().root / copy_of(table.path)).exists()
