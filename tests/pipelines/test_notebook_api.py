"""Notebooks as Nekt's users write them: with PySpark, several outputs, merges and volumes."""

import ast

import pytest

from tests import support
from tests.pipelines.helpers import notebook, rows, run
from workspace import access
from workspace.access import pipelines as rules
from workspace.actions.pipelines import Draft
from workspace.errors import Forbidden, Invalid, NotFound
from workspace.pipelines import calls, definitions, lineage, overview

pytestmark = pytest.mark.usefixtures("boxed")

SPARK = """
import nekt
from pyspark.sql import Column, DataFrame, SparkSession, Window, functions as F
from pyspark.sql.types import IntegerType, StringType, StructField, StructType
from pyspark.sql.window import Window

nekt.data_access_token = "for a laptop"

def take(layer, table) -> DataFrame:
    return nekt.load_table(layer_name=layer, table_name=table)

def keep(df, table):
    nekt.save_table(df=df, layer_name="Trusted", table_name=table, folder_name="Reports")

orders, customers = take("Raw", "orders"), take("Raw", "customers")
newest = Window.partitionBy("customer_id").orderBy(F.col("day").desc())
keep(
    orders.withColumn("place", F.row_number().over(newest))
    .filter(F.col("place") == 1)
    .join(customers.withColumnRenamed("id", "customer_id"), on="customer_id")
    .select(F.upper("name").alias("Name"), F.date_format("day", "yyyy-MM").alias("month"), (F.col("total") / 0).alias("x"))
    .dropDuplicates(["Name"]).orderBy("Name"),
    "latest",
)
orders.createOrReplaceTempView("o")
spark = nekt.get_spark_session()
keep(spark.sql("select status, sum(total) as total from o group by status order by 1"), "sums")
schema = StructType([StructField("n", IntegerType()), StructField("s", StringType())])
made = SparkSession.builder.appName("x").getOrCreate().createDataFrame([(1, "a")], schema)
nekt.get_logger().info("%s %s %s", made.toPandas().shape, take("trusted", "sums").count(), take("trusted", "mixed").columns)
keep(take("trusted", "mixed").withColumn("at", F.to_timestamp(F.col("orderid") * 60)), "copy")
sources = [F.lit(1.98), F.lit(-1.98).cast("double"), F.lit(0.98).cast("decimal(2,2)"), F.lit("2.7"), F.lit(True), F.lit(2**62 + 1)]
whole = made.select(*[one.cast("long").alias(f"c{at}") for at, one in enumerate(sources)])
print("whole", list(whole.first()), spark.sql("select cast(7 / 2 as int) as n").toPandas().n.tolist())
"""


def test_a_pyspark_notebook_writes_several_tables(people, editor):
    support.load("trusted.mixed", """select 1 as "OrderId", 'x' as "Unit Price", {'aB': [1]} as "a.b" """)
    pipeline = definitions.save_notebook(access.for_user(editor), Draft("Book", "trusted", "sums"), SPARK)
    ran = run(editor, pipeline)
    assert ran.status == "success", ran.log
    assert "INFO: (1, 2) 2 ['OrderId', 'Unit Price', 'a.b']" in ran.log
    assert f"whole [1, -1, 0, 2, 1, {2**62 + 1}] [3]" in ran.log
    assert rows("trusted.latest") == [["CONCEIÇÃO", "2026-02", None], ["ZOË", "2026-02", None]]
    assert rows("trusted.sums") == [["open", 80], ["paid", 165]]
    titles = {
        name: [one["name"] for one in access.get_table(access.operator(), name).columns] for name in ("sums", "copy")
    }
    assert titles == {"sums": ["status", "total"], "copy": ["OrderId", "Unit Price", "a.b", "at"]}
    assert rows("trusted.copy")[0][3].startswith("1970-01-01T00:01:00")
    summaries = overview.summaries(access.for_user(editor), [pipeline])
    assert summaries[0].as_json()["outputs"] == ["trusted.sums", "trusted.copy", "trusted.latest"]
    assert sum(bool(node.made_by) for node in lineage.draw(summaries).nodes) == 3

    # Every output counts for seeing it, and for running it.
    for resource in ("raw", "trusted.mixed", "trusted.sums", "trusted.copy"):
        support.grant(people.other, "editor", resource)
    assert not rules.pipelines(access.for_user(people.other))
    support.grant(people.other, "viewer", "trusted.latest")
    with pytest.raises(Forbidden, match=r"Editor on table trusted\.latest"):
        run(people.other, pipeline)


COUNTER = """
import pandas
try:
    seen = len(nekt.load_table("trusted", "out"))
except FileNotFoundError:
    seen = 0
nekt.save_table(pandas.DataFrame({"id": [0, seen + 1], "seen": seen}), "trusted", "out", "merge", ["id"])
nekt.save_table(pandas.DataFrame({"id": [0], "seen": -seen}), "trusted", "out", mode="merge", merge_keys="id")
so_far = nekt.load_table("trusted", "out")
nekt.save_table(so_far[["id"]].astype(str if seen > 2 else int), "trusted", "ids", schema_evolution="strict")
"""


def test_a_notebook_reads_and_merges_into_its_own_output_and_all_outputs_switch_or_none(editor):
    pipeline = notebook(editor, COUNTER)
    for _ in range(2):
        assert (ran := run(editor, pipeline)).status == "success", ran.log
    assert "schema_evolution is strict" in run(editor, pipeline).log
    assert sorted(rows("trusted.out")) == [[0, -2], [1, 0], [3, 2]]
    assert sorted(rows("trusted.ids")) == [[0], [1], [3]]


def test_a_notebook_reads_the_volumes_that_its_author_sees(people, editor):
    code = """
NAME = "contracts"
[file] = nekt.load_volume("Raw", volume_name=NAME)
save(name=[file["name"]], text=[open(file["path"]).read()])
for attempt in (lambda: open(file["path"], "a"), lambda: nekt.load_volume("raw", NAME + "2")):
    try:
        attempt()
    except OSError as error:
        print(error)
"""
    with pytest.raises(NotFound, match="Volume"):
        notebook(editor, code)
    support.grant(editor, "viewer", "raw/contracts")
    ran = run(editor, pipeline := notebook(editor, code))
    assert rows("trusted.out") == [["terms.txt", "Pay within 30 days."]]
    assert "Read-only file system" in ran.log and "not a volume of this notebook" in ran.log
    support.grant(people.other, "viewer", "trusted")
    assert not rules.pipelines(access.for_user(people.other)) and not rules.runs(access.for_user(people.other))
    support.grant(editor, "none", "raw/contracts")
    assert "no longer has Viewer on the volume raw/contracts" in run(people.owner, pipeline).log


def test_what_cannot_work_is_named_on_saving(editor):
    refused = {
        "df.write.mode('append').saveAsTable('t')": r"saveAsTable \(line 5\)",
        "import pyspark\ndf.write.parquet('t')": r"write \(line 6\)",
        "nekt.load_secret(key='x')": r"load_secret \(line 5\)",
        "from delta.tables import DeltaTable\nnekt.load_delta_table('raw', 'orders')": "delta.tables.*load_delta_table",
        "from pyspark.sql import functions as F\nF.udf(str)": r"udf \(line 6\)",
        "from pyspark.sql.functions import *\n@udf\ndef f(x): pass": r"udf \(line 6\)",
    }
    for code, cause in refused.items():
        with pytest.raises(Invalid, match=cause):
            notebook(editor, code)
    with pytest.raises(Forbidden, match="Editor on layer raw"):
        notebook(editor, "nekt.save_table(None, 'raw', 'new')")
    with pytest.raises(Invalid, match=r"saves to trusted\.typo, but its output is trusted\.out"):
        definitions.save_notebook(
            access.for_user(editor), Draft("B", "trusted", "out"), "nekt.save_table(0, 'trusted', 'typo')"
        )
    assert notebook(
        editor, "import pyspark, sys\nsys.stdout.write('x')\ndef udf(x): pass\nudf(1)\ndelta = 1; delta.tables"
    )


def test_the_engine_is_pandas_unless_the_code_shows_otherwise():
    engines = {
        "import pandas": "python",
        "import pyspark.sql.functions as F": "spark",
        "nekt.engine = 'spark'": "spark",
        "import pyspark\nnekt.engine = 'python'": "python",
        "spark = nekt.get_spark_session()": "spark",
        "nekt.load_table('a', 'b').createOrReplaceTempView('b')": "spark",
    }
    assert {code: calls.needs_of(ast.parse(code)).engine for code in engines} == engines
