import threading

import duckdb
import pytest

from tests.support import grant, load
from workspace import access, queries
from workspace.lakehouse.engine.native import copy_of
from workspace.models import lake
from workspace.queries import cache

SQL = "select sum(range), max(id) from raw.large, raw.small"


def test_a_native_copy_gives_the_same_answers_and_may_be_deleted_or_damaged(transactional_db, people):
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
    assert not large.exists()


def test_no_copy_is_made_past_the_limit(db, settings):
    settings.NEKT_CACHE_MB = 1
    table = load("raw.large", "select hash(range) from range(300000)")
    cache.fill(threading.Event())
    assert not (lake().root / copy_of(table.path)).exists()


@pytest.mark.parametrize("damage", ["in its data", "cut off", "another database"])
def test_a_copy_that_fails_is_dropped_and_built_again_and_the_query_is_answered(db, damage):
    copy = lake().root / load("raw.large", "select hash(range) as h from range(200000)").copy_path
    sql = "select count(distinct h) from raw.large"
    cache.fill(threading.Event())
    good = copy.read_bytes()
    copy.unlink()
    if damage == "another database":
        duckdb.connect(copy).close()
    else:
        middle = len(good) // 2
        copy.write_bytes(good[:middle] if damage == "cut off" else good[:middle] + bytes(5000) + good[middle + 5000 :])
    assert queries.execute(access.operator(), sql)["data"] == [[200000]] and not copy.exists()
    cache.fill(threading.Event())
    assert queries.execute(access.operator(), sql)["data"] == [[200000]] and copy.exists()


def test_a_file_can_be_attached_by_any_number_of_instances_in_turn(db, settings):
    """DuckDB hangs on a file that some 250 closed instances never detached."""
    settings.NEKT_QUERY_SECONDS = 10
    load("raw.large", "from range(100000)")
    cache.fill(threading.Event())
    for number in range(300):
        settings.NEKT_QUERY_MEMORY_MB = 2000 + number  # each such limit has an instance of its own
        assert queries.execute(access.operator(), "select count(*) from raw.large")["data"] == [[100000]]
