"""`information_schema` has what DuckDB's has, filled only from what the caller reaches."""

import duckdb

from tests.support import grant
from workspace import access, queries
from workspace.models import Relation, Table


def test_it_has_every_listing_and_column_of_duckdbs(people, data):
    with duckdb.connect() as connection:
        listings = connection.execute(
            "select table_name, list(lower(column_name)) from duckdb_columns() "
            "where schema_name = 'information_schema' group by 1"
        ).fetchall()
    assert listings
    for name, columns in listings:
        result = queries.execute(access.for_user(people.owner), f"from information_schema.{name}")
        assert sorted(result["columns"]) == sorted(columns), name


def test_a_foreign_key_is_listed_only_with_both_ends_in_reach(people, data):
    Table.objects.filter(name__in=["customers", "salaries"]).update(primary_key=["id"])
    orders, customers, salaries = (Table.objects.get(name=name) for name in ("orders", "customers", "salaries"))
    Relation.objects.create(table=orders, columns=["customer_id"], target=customers, target_columns=["id"])
    Relation.objects.create(table=orders, columns=["id"], target=salaries, target_columns=["id"])
    for table in ("raw.orders", "raw.customers"):
        grant(people.member, "viewer", table)
    member, owner = access.for_user(people.member), access.for_user(people.owner)
    ends = """
        select own.table_name, own.column_name, other.table_name, other.column_name
        from information_schema.referential_constraints r
        join information_schema.key_column_usage own using (constraint_catalog, constraint_schema, constraint_name)
        join information_schema.key_column_usage other on other.constraint_name = r.unique_constraint_name
            and other.ordinal_position = own.position_in_unique_constraint
    """
    assert queries.execute(member, ends)["data"] == [["orders", "customer_id", "customers", "id"]]
    for name in ("referential_constraints", "constraint_column_usage", "constraint_table_usage"):
        assert "salaries" in str(queries.execute(owner, f"from information_schema.{name}")["data"])
        assert "salaries" not in str(queries.execute(member, f"from information_schema.{name}")["data"])
    sql = "select count(*) from raw.INFORMATION_SCHEMA.REFERENTIAL_CONSTRAINTS"
    assert queries.execute(member, sql, "bigquery")["data"] == [[1]]
