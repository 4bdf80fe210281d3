"""The measurements of `benchmarks.search`. Each prints its figures, and says whether its target is met."""

import statistics
import time
from collections import defaultdict
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import bm25s
import pyarrow as pa
import pyarrow.parquet as pq
import snowballstemmer

from benchmarks import spider
from mcpserver.tools.discovery import generate_sql, get_relevant_tables_ddl
from workspace import access, queries
from workspace.actions import catalog, grants, members
from workspace.discovery import words
from workspace.management.base import prepare
from workspace.models import Layer, Level, Relation, Table, User, lake

ROW_SETS = 3


def _share(part: int, whole: int) -> str:
    return f"{part / max(whole, 1):.1%} ({part} of {whole})"


class Bench:
    def __init__(self, folder: Path, show_misses: bool) -> None:
        prepare()
        self.databases, self.questions = spider.read(folder)
        self.show_misses = show_misses
        for database in self.databases:
            self._add_schema(database, database.name)

    def _add_schema(self, database: spider.Database, layer_name: str, suffix: str = "") -> None:
        layer, _ = Layer.objects.get_or_create(name=layer_name)
        tables = {
            name: Table(
                layer=layer,
                name=name + suffix,
                key=(name + suffix).casefold(),
                columns=[{"name": c, "type": kind, "description": ""} for c, kind in columns.items()],
                primary_key=[column for table, column in database.primary_keys if table == name],
            )
            for name, columns in database.tables.items()
        }
        Table.objects.bulk_create(tables.values())
        Relation.objects.bulk_create(
            Relation(table=tables[own[0]], columns=[own[1]], target=tables[to[0]], target_columns=[to[1]])
            for own, to in database.foreign_keys.items()
        )

    def _member(self, name: str, layers: list[Layer]) -> User:
        user = members.add_member(access.operator(), f"{name}@example.com", "member")
        for layer in layers:
            grants.set_grant(access.operator(), layer, user, Level.VIEWER)
        return user

    def _plain_bm25(self) -> list[list[str]]:
        tables = list(access.tables(access.operator()))
        texts = [" ".join([t.full_name, *(column["name"] for column in t.columns)]) for t in tables]

        def tokens(texts: list[str]) -> Any:
            split = [" ".join(words.split(text)) for text in texts]
            return bm25s.tokenize(split, stemmer=snowballstemmer.stemmer("english"), show_progress=False)

        index = bm25s.BM25()
        index.index(tokens(texts), show_progress=False)
        found, _ = index.retrieve(tokens([q.question for q in self.questions]), k=5, show_progress=False)
        return [[tables[at].full_name for at in row] for row in found]

    def recall(self) -> bool:
        def has_all(question: spider.Question, found: list[str]) -> bool:
            return {f"{question.database}.{t}".lower() for t in question.tables} <= set(map(str.lower, found))

        everyone, hits = access.operator(), defaultdict(list)
        for question in self.questions:
            found = get_relevant_tables_ddl(everyone, question.question)["tables"]
            hits[question.database].append(has_all(question, found))
            if self.show_misses and not hits[question.database][-1]:
                print(f"missed {question.tables}: {question.question} {found}")
        total, baseline = sum(map(sum, hits.values())), sum(map(has_all, self.questions, self._plain_bm25()))
        print(f"Every needed table in the top 5, among {Table.objects.count()} tables")
        print(f"  search      {_share(total, len(self.questions))}")
        print(f"  plain BM25  {_share(baseline, len(self.questions))}")
        for database, results in hits.items():
            print(f"    {database:28} {_share(sum(results), len(results))}")
        return total >= 0.9 * len(self.questions)

    def _load_rows(self, database: spider.Database, rows: spider.Rows) -> None:
        with lake().staging() as folder:
            for name, columns in rows.items():
                pq.write_table(pa.table(columns), folder / "rows")
                catalog.publish_table(access.operator(), f"{database.name}.{name}", folder / "rows")

    def generator(self) -> bool:
        """A query is right if it gives the reference query's rows on every set of generated rows."""
        verdicts: dict[str, list[bool]] = {"its own database": [], "all databases": []}
        for database in self.databases:
            if not (questions := [one for one in self.questions if one.database == database.name]):
                continue
            member = self._member(database.name, [Layer.objects.get(name=database.name)])
            written: list[tuple[str, spider.Question, str]] = []
            wrong = set()
            for seed in range(ROW_SETS):
                self._load_rows(database, rows := spider.generate_rows(database, questions, seed))
                everyone, reference = access.operator(), spider.in_sqlite(database, rows)
                if seed == 0:
                    written = [
                        (reach, question, sql)
                        for reach, principal in zip(verdicts, (access.for_user(member), everyone), strict=True)
                        for question in questions
                        if (sql := generate_sql(principal, question.question)["sql"])
                    ]
                for at, (_, question, sql) in enumerate(written):
                    ours = queries.execute(everyone, spider.break_ties(sql, "duckdb"))["data"]
                    theirs = reference.execute(spider.break_ties(question.sql, "sqlite")).fetchall()
                    if not spider.same_result(ours, theirs, ordered="order by" in question.sql.lower()):
                        wrong.add(at)
            for at, (reach, question, sql) in enumerate(written):
                verdicts[reach].append(at not in wrong)
                if self.show_misses and at in wrong:
                    print(f"wrong ({reach}): {question.question}\n  {' '.join(sql.split())}\n  {question.sql}")
        print("Built-in generator, for a caller who reaches")
        for reach, results in verdicts.items():
            coverage, precision = (
                _share(len(results), len(self.questions)),
                _share(sum(results), len(results)),
            )
            print(f"  {reach:17} coverage {coverage}, precision {precision}")
        return all(sum(results) >= 0.95 * len(results) for results in verdicts.values())

    def speed(self, size: int) -> bool:
        for copy, database in enumerate(cycle(self.databases)):
            if Table.objects.count() >= size:
                break
            self._add_schema(database, f"copies_{copy % 5}", f"_{copy}")
        member = self._member("reader", list(Layer.objects.exclude(name="copies_0")))

        def timed(principal: access.Principal, question: str) -> tuple[float, float, list[str]]:
            wall, cpu = time.perf_counter(), time.process_time()
            found = get_relevant_tables_ddl(principal, question)["tables"]
            return (time.perf_counter() - wall) * 1000, (time.process_time() - cpu) * 1000, found

        print(f"One search among {Table.objects.count():,} tables")
        print(f"  the first, which builds the index: {timed(access.operator(), 'orders')[0]:.0f} ms")
        medians = []
        for who, principal in [("reaches all", access.operator()), ("has grants", access.for_user(member))]:
            walls, cpus, _ = zip(*(timed(principal, q.question) for q in islice(self.questions, 300)), strict=True)
            medians.append(statistics.median(walls))
            slow, cpu = statistics.quantiles(walls, n=20)[-1], statistics.median(cpus)
            print(f"  a caller who {who}: median {medians[-1]:.1f} ms (CPU {cpu:.1f}), 95th percentile {slow:.1f}")
        changed = access.tables(access.operator()).latest("pk")
        catalog.describe(access.operator(), changed, "Migration of zebras across the savanna.")
        wall, _, found = timed(access.operator(), "zebras on the savanna")
        print(f"  the next after a changed description: {wall:.0f} ms, found: {changed.full_name in found}")
        return max(medians) < 50 and changed.full_name in found
