import json
from decimal import Decimal

import pytest
from django.http import QueryDict

from workspace.views.upload_reading import ReadingForm

RECORDS = [{"id": 1, "city": "São Paulo", "tags": ["a"]}, {"id": 2, "city": "Belém", "tags": []}]
ARRAY = json.dumps(RECORDS, ensure_ascii=False, indent=1)
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
VARIANTS = {
    "array": ARRAY,
    "lines": LINES,
    "lines with gaps": "\r\n" + LINES.replace("\n", "\r\n  \r\n"),
    "bom": ARRAY.encode("utf-8-sig"),
    "utf-16": ARRAY.encode("utf-16"),
    "cp1252": ARRAY.encode("cp1252"),
    "cr": ARRAY.replace("\n", "\r"),
    "comment and last comma": "// export\n" + ARRAY[:-1] + ",]",
    "by column": json.dumps({key: dict(enumerate(r[key] for r in RECORDS)) for key in RECORDS[0]}),
    "wrapped": json.dumps({"page": 1, "data": RECORDS}),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_ordinary_file_gives_the_clean_files_table(read, variant):
    outcome = read(VARIANTS[variant], "data.json")
    assert outcome.types == {"id": "BIGINT", "city": "VARCHAR", "tags": "VARCHAR[]"}
    assert outcome.rows == [(1, "São Paulo", ["a"]), (2, "Belém", [])]


def test_keys_and_types_come_from_every_record(read):
    records = [{"a": n, "pad": "x" * 100, "o": {"k": 1}} for n in range(20_000)]
    outcome = read(json.dumps([*records, {"late": True, "a": "x", "o": {"k": 0.5, "m": "y"}}]), "data.json")
    assert outcome.rows[0] == ("0", "x" * 100, {"k": 1.0, "m": None}, None)
    assert outcome.rows[-1] == ("x", None, {"k": 0.5, "m": "y"}, True)
    assert len(outcome.rows) == 20_001


def test_no_value_is_lost(read):
    file = '{"id": 123456789012345678901, "sum": 12345678901234567.89,'
    file += '"s": "", "k": 1, "k": 2, "K": 3, "": 4}\n{}'
    assert read(file, "data.jsonl").rows == [
        ("123456789012345678901", Decimal("12345678901234567.89"), "", 1, 2, 3, 4),
        (None,) * 7,
    ]


def test_values_of_no_one_shape_stay_json(read):
    outcome = read('[{"a": [1], "b": 1, "c": {}, "d": [1, "x"]}, {"a": {"x": 1}, "b": [2]}]', "data.json")
    assert outcome.rows == [("[1]", "1", "{}", ["1", "x"]), ('{"x":1}', "[2]", None, None)]


def test_one_line_of_json_lines_is_one_row(read):
    assert read('{"id": 1, "items": [{"n": 2}]}\n', "data.jsonl").rows == [(1, [{"n": 2}])]


def test_what_is_beside_the_records_is_reported(read):
    assert "'page'" in read(VARIANTS["wrapped"], "data.json").warnings


@pytest.mark.parametrize(
    "file, expected",
    [
        (ARRAY[:-2], "cut off"),
        (ARRAY[:40], "cut off"),
        (LINES + '{"id": 3', "cut off"),
        (LINES + "{oops}\n" + LINES, "Line 3 is not valid JSON"),
        ('{"a": 1}\n' * 200_000 + "nonsense\n", "Line 200,001 is not valid JSON"),
        ("[]", "empty"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_json_is_refused_by_its_cause(read, file, expected):
    assert expected in read.refusal(file, "data.json")


PETS = [{"pet": "cat", "legs": 4}, {"pet": "hen", "legs": 2}]


@pytest.mark.parametrize(
    "document",
    [
        {"ok": True, "body": {"page": {"items": PETS}}},
        {"pet": ["cat", "hen"], "legs": [4, 2]},
        {"units": {"legs": "count"}, "daily": {"pet": ["cat", "hen"], "legs": [4, 2]}},
        [["pet", "legs"], ["cat", 4], ["hen", 2]],
        {"range": "A1:B3", "values": [["pet", "legs"], ["cat", 4], ["hen", 2]]},
        {"columns": [{"name": "pet"}, {"name": "legs"}], "rows": [["cat", 4], ["hen", 2]]},
        {"columnHeaders": [{"name": "pet"}, {"name": "legs"}], "rows": [["cat", 4], ["hen", 2]]},
        {"messages": PETS, "tags": [["urgent", "red"], ["later", "blue"]]},
        {"columns": ["pet", "legs"], "index": [0, 1], "data": [["cat", 4], ["hen", 2]]},
        [{"page": 1, "pages": 1}, PETS],
        {"pets": PETS, "bounds": [["n", "s"], ["e", "w"]]},
        {"errors": [{"message": "late"}], "data": {"pets": PETS}},
        {"links": [{"rel": "next"}], "query": "farm", "result": {"items": PETS}},
        {"result": {"fields": [{"id": "pet"}, {"id": "legs"}], "records": PETS}},
        {"id": "query-7", "columns": ["pet", "legs"], "data": [["cat", 4], ["hen", 2]]},
        {"range": "A1:B5", "values": [["Farm"], [], ["pet", "legs"], ["cat", 4], ["hen", 2]]},
        {"count": 3, "results": [PETS[0], None, PETS[1]]},
        {"code": 0, "data": {"records": PETS, "total": 54, "size": 40, "current": 2}},
        {"result": {"pets": PETS}, "errors": [], "messages": [{"text": "deprecated"}]},
        '["pet", "legs"]\n["cat", 4]\n["hen", 2]\n',
    ],
    ids=range(20),
)
def test_the_shapes_that_apis_give(read, document):
    outcome = read(document if isinstance(document, str) else json.dumps(document), "data.json")
    assert (outcome.names, outcome.rows) == (["pet", "legs"], [("cat", 4), ("hen", 2)])


def test_records_keyed_by_id(read):
    file = json.dumps({"a7": {"key": "x", "n": 1}, "b2": {"key": "y", "n": 2}})
    assert read(file, "data.json").rows == [("a7", "x", 1), ("b2", "y", 2)]
    assert read(file, "data.json", pick=".").names == ["a7", "b2"]


def test_many_keyed_records_may_be_sparse(read):
    records = {"first": {}} | {f"k{n}": {"kind": "x", f"flag {n % 5}": 1, f"mark {n % 3}": 1} for n in range(30)}
    assert len(read(json.dumps(records), "data.json").rows) == 31


def test_row_labels_that_say_something_are_kept(read):
    assert read('{"Peru": {"2020": 33, "2021": 34}}', "data.json").rows == [(2020, 33), (2021, 34)]
    assert read('{"n": {"1700000000": 5, "1700086400": 6}}', "data.json").values == [1700000000, 1700086400]
    split = {"columns": ["a", "b"], "index": ["x", "y"], "data": [[1, 2], [3, 4]]}
    outcome = read(json.dumps(split), "data.json")
    assert (outcome.rows, outcome.warnings) == ([("x", 1, 2), ("y", 3, 4)], "")


def test_named_rows_beside_records_are_a_table_too(read):
    file = json.dumps({"vets": [{"name": "Ada"}], "fields": ["a", "b"], "rows": [[1, 2], [3, 4]]})
    assert {name: len(table.rows) for name, table in read.every(file, "data.json").items()} == {"vets": 1, "rows": 2}
    file = json.dumps({"data": [[1, 2], [3, 4]], "links": [{"rel": "next"}]})
    assert "several tables: 'links', 'data'" in read.refusal(file, "data.json")


def test_rows_beside_records_need_two_signs_or_a_pick(read):
    file = json.dumps({"data": [["a", "b"], [1, 2]], "notes": [{"text": "draft"}]})
    assert "several tables: 'notes', 'data'" in read.refusal(file, "data.json")
    file = json.dumps({"pets": PETS, "values": [[1, 2], [3, 4]]})
    assert read(file, "data.json").values == ["cat", "hen"] and read(file, "data.json", pick="values").values == [1, 3]


def test_a_document_that_lies_mostly_outside_its_lists_is_one_row(read):
    lines = [[[n, n + 1]] for n in range(300)]
    file = json.dumps({"shapes": {"small": PETS * 30, "large": PETS}, "lines": lines})
    assert read(file, "data.json").names == ["shapes", "lines"]
    assert len(read(json.dumps({"meta": lines, "body": {"items": PETS * 30}}), "data.json").rows) == 60


def test_several_lists_are_a_table_each(read):
    file = json.dumps({"pets": PETS, "vets": [{"name": "Ada"}], "more": {"old": PETS[:1]}})
    assert "several tables: 'pets', 'vets'" in read.refusal(file, "data.json")
    tables = read.every(file, "data.json")
    assert {name: len(table.rows) for name, table in tables.items()} == {"pets": 2, "vets": 1}
    assert read(file, "data.json", pick="more.old").rows == [("cat", 4)]


def test_one_record_with_a_list_deep_inside_stays_one_row(read):
    outcome = read(json.dumps({"id": 1, "name": "x", "size": 3, "meta": {"tags": [{"t": "a"}]}}), "data.json")
    assert outcome.values == [1] and "'meta.tags'" in outcome.warnings


def test_uneven_rows_are_reported(read):
    outcome = read('[["a", "b"], [1, 2], [3]]', "data.json")
    assert outcome.rows == [(1, 2), (3, None)] and "row 2 has a length of 1" in outcome.warnings


@pytest.mark.parametrize(
    "document",
    [
        {"id": 1, "pets": PETS * 50, "vets": PETS},
        {"owner": 1, "home": {"pets": PETS}},
        {"status": 1, "data": {"name": "Ada", "age": 36, "pets": PETS}},
    ],
    ids=range(3),
)
def test_one_record_that_holds_lists_is_one_row(read, document):
    outcome = read(json.dumps(document), "data.json")
    assert outcome.values == [1] and "--pick" in outcome.warnings


def test_a_document_of_several_tables_can_be_one_row(read):
    file = json.dumps({"pets": PETS, "vets": PETS})
    assert "--pick to '.'" in read.refusal(file, "data.json")
    form = ReadingForm(QueryDict())
    form.offer(read.result(file, "data.json", order={"preview": True}))
    assert [value for value, _ in form.fields["pick"].widget.choices] == ["pets", "vets", "."]
    assert read(file, "data.json", pick=".").names == ["pets", "vets"]


def test_an_empty_response_is_not_its_links(read):
    file = json.dumps({"items": [], "links": [{"rel": "next"}]})
    assert "no records under 'items'" in read.refusal(file, "data.json")
    assert read(file, "data.json", pick="links").values == ["next"]


def test_what_is_in_doubt_among_rows_is_said(read):
    words = '[["cat", "Tom"], ["hen", "Ida"]]'
    assert "--header-row to 0" in read(words, "data.json").warnings
    assert read(words, "data.json", header_row=0).values == ["cat", "hen"]
    assert "'Total'" in read('[["pet", "legs"], ["cat", 4], ["hen", 2], ["Total", 6]]', "data.json").warnings
    assert "--header-row to 0" in read('[["A-1", "pending"], ["A-2", 4], ["A-3", 5]]', "data.json").warnings
    assert not read('[["pet", "legs"], ["cat", 4]]', "data.json", header_row=1).warnings


def test_links_and_errors_give_way_only_to_a_responses_data(read):
    outcome = read(json.dumps({"messages": PETS, "room": {"hosts": [{"name": "Ada"}]}}), "data.json")
    assert outcome.values == ["cat", "hen"] and "another table inside it ('room.hosts')" in outcome.warnings


def test_any_list_of_lists_can_be_picked(read):
    file = json.dumps({"time": 1700, "states": [["a1", 8.5], ["b2", 9.5]]})
    assert "inside it ('states')" in read(file, "data.json").warnings
    assert read(file, "data.json", pick="states").rows == [("a1", 8.5), ("b2", 9.5)]


def test_a_keyed_record_may_be_null(read):
    assert read('{"u1": {"n": 1}, "u2": null, "u3": {"n": 3}}', "data.json").rows == [
        ("u1", 1),
        ("u2", None),
        ("u3", 3),
    ]


def test_long_columns_may_have_a_status_beside_them(read):
    columns = {"t": list(range(30)), "c": [2] * 30, "s": "ok"}
    assert read(json.dumps(columns), "data.json").rows == [(n, 2, "ok") for n in range(30)]
    assert len(read(json.dumps(columns | {"s": {"ok": 1}}), "data.json").rows) == 1
    assert len(read('{"name": "Ada", "tags": ["a", "b"], "marks": [1, 2]}', "data.json").rows) == 1


def test_an_empty_page_is_no_row_but_a_record_with_an_empty_list_is(read):
    file = '{"object": "list", "data": [], "has_more": false}'
    assert "no records under 'data'" in read.refusal(file, "data.json")
    assert read(file, "data.json", pick=".").values == ["list"]
    assert read('{"buyer": "Ada", "items": []}', "data.json").values == ["Ada"]


@pytest.mark.parametrize(
    "document, name",
    [
        ('{"success": true, "result": {"fields": [{"id": "a", "type": "int"}], "records": []}}', "result.records"),
        ('{"data": {"items": [], "total": 0}, "links": [{"rel": "self"}]}', "data.items"),
        ('{"status": "ok", "response": {"docs": [], "count": 0}}', "response.docs"),
        ('{"data": [], "meta": {"page": 1}, "links": {"next": null}}', "data"),
        ('{"data": {"items": []}, "paging": {"cursors": {}}}', "data.items"),
        ('{"columns": ["a", "b"], "data": []}', "data"),
        ('{"value": [], "@odata.context": "x"}', "value"),
        ('{"data": {"users": []}}', "data.users"),
        ('{"data": {"users": [], "total": 0, "page": 1}}', "data.users"),
        ('{"data": {"orders": {"edges": []}}}', "data.orders.edges"),
        ('{"data": [], "page": {"size": 20, "number": 0}, "status": {"code": 200}}', "data"),
        ('{"data": {"orders": [], "total": 41, "page": 9, "totalPages": 3}}', "data.orders"),
        ('{"items": [], "total": 0, "page": 1, "size": 50, "pages": 0}', "items"),
        ('{"site": "a", "paging": {"total": 0}, "results": []}', "results"),
        ('{"value": [], "@odata.count": 41}', "value"),
        ('{"content": [], "pageable": {"offset": 0}, "last": true, "totalElements": 0}', "content"),
        ('{"items": [], "etag": "x", "pageInfo": {"totalResults": 0}}', "items"),
        ('{"timed_out": false, "hits": {"total": {"value": 0, "relation": "eq"}, "hits": []}}', "hits.hits"),
    ],
)
def test_an_empty_page_inside_a_response_is_refused(read, document, name):
    assert f"no records under '{name}'" in read.refusal(document, "data.json")


@pytest.mark.parametrize(
    "document",
    [
        '{"data": {"id": 7, "items": []}}',
        '{"data": {"name": "Al", "tags": []}, "meta": {"page": 1}}',
        '{"account": {"id": 7, "balance": 12.5}, "items": []}',
        '{"account": "Al", "items": []}',
        '{"results": [], "totals": {"revenue": 500}}',
        '{"data": {"total_revenue": 120.5, "order_count": 5, "refunds": []}}',
        '{"data": {"status": "done", "errors": []}}',
        '{"id": 7, "items": [], "total": 0}',
        '{"data": null, "name": "Al"}',
        '{"buyer": "Al", "items": [], "total": 0, "item_count": 0}',
        '{"id": 7, "data": null, "error": "timeout"}',
        '{"data": {"store": "Lisbon", "returns": {"count": 0, "items": []}}}',
        '{"account": "Al", "tax_total": 0, "error_count": 0, "total": 100, "items": []}',
        '{"data": {"pages": {"home": 120}, "tags": []}}',
    ],
)
def test_a_record_with_an_empty_list_is_no_empty_page(read, document):
    assert len(read(document, "data.json").rows) == 1


@pytest.mark.parametrize(
    "data, error",
    [
        ("[]", '"errors": ["Token expired"]'),
        ("[]", '"error": {"message": "Token expired"}'),
        ("null", '"error": true, "message": "Token expired"'),
        ('{"orders": null}', '"errors": [{"message": "Token expired"}]'),
    ],
)
def test_a_response_that_failed_is_refused_with_its_error(read, data, error):
    refusal = read.refusal(f'{{"data": {data}, {error}}}', "data.json")
    assert "Token expired" in refusal and "empty" not in refusal


def test_the_errors_of_a_response_without_success_are_no_table(read):
    file = '{"result": null, "success": false, "errors": [{"message": "Token expired"}]}'
    assert "reports an error" in read.refusal(file, "data.json")


def test_a_minor_empty_list_hides_no_records(read):
    file = json.dumps({"messages": PETS, "data": {"room": "a", "files": {"items": []}}})
    assert read(file, "data.json").values == ["cat", "hen"]
    assert read(json.dumps({"valid": False, "result": None, "errors": PETS}), "data.json").values == ["cat", "hen"]
    assert read(json.dumps({"data": {"errors": [], "fields": PETS}}), "data.json").values == ["cat", "hen"]


@pytest.mark.parametrize(
    "labels, options", [([20260102, 20260103], {}), ([202601, 202602], {}), ([17, 4], {"type": ["index=number"]})]
)
def test_row_labels_stay_if_they_are_dates_or_are_asked_for(read, labels, options):
    file = json.dumps({"rain": dict.fromkeys(labels, 1.5), "wind": dict.fromkeys(labels, 2)})
    assert read(file, "data.json", **options).values == labels
    assert ("--type to index=number" in read(file, "data.json").warnings) == bool(options)


def test_a_row_label_keeps_its_zeros(read):
    file = '{"a": {"01310": 1, "20040": 2}, "b": {"01310": 3, "20040": 4}}'
    assert read(file, "data.json", text=["index"]).values == ["01310", "20040"]


def test_a_row_label_may_be_longer_than_any_number(read):
    label = "9" * 5000
    assert read(f'{{"a": {{"{label}": 1}}, "b": {{"{label}": 2}}}}', "data.json").rows == [(label, 1, 2)]


def test_dates_under_each_key_are_the_rows(read):
    document = '{"open": {"2026-01-30": 1, "2026-01-31": 2}, "Index": {"2026-01-30": 3, "2026-01-31": 4}}'
    outcome = read(document, "data.json")
    assert outcome.types == {"_index": "DATE", "open": "BIGINT", "Index": "BIGINT"}
    assert [row[1:] for row in outcome.rows] == [(1, 3), (2, 4)]
