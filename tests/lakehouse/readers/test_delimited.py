import pytest

from tests.lakehouse.readers.samples import grids

CLEAN = 'city,note,units\nSão Paulo,"a, b",1\nBelém,"two\nlines",2\n'
ROWS = [("São Paulo", "a, b", 1), ("Belém", "two\nlines", 2)]
PLAIN = 'city|note|units\nSão Paulo|a, b|1\nBelém|"two\nlines"|2\n'

VARIANTS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "stray byte": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "semicolons": PLAIN.replace("|", ";"),
    "tabs in utf-16": PLAIN.replace("|", "\t").encode("utf-16"),
    "pipes": PLAIN,
    "sep line": "sep=^\r\n" + PLAIN.replace("|", "^"),
    "title": "Report, January\n\n" + CLEAN,
    "comments": "# Exported: today\n# Source: shop\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("1\n", "1\n\n,,\n   \n") + ",,\n\n",
    "trailing separators": CLEAN.replace("units", "units,").replace("1\n", "1,\n").replace("2\n", "2,\n"),
    "trailing separator in the header": CLEAN.replace("units", "units,"),
    "spaces": 'city , note, units\nSão Paulo,  "a, b", 1\nBelém, "two\nlines", 2\n',
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_ordinary_file_gives_the_clean_files_table(read, variant):
    outcome = read(VARIANTS[variant])
    assert (outcome.types, outcome.rows) == ({"city": "VARCHAR", "note": "VARCHAR", "units": "BIGINT"}, ROWS)


def test_a_clean_file_gets_no_warning(read):
    assert read(CLEAN).warnings == ""


@pytest.mark.parametrize(
    "encoding, text",
    [
        ("cp1252", "Informação – “três” ações, nº 1 às 5€"),
        ("cp1251", "Москва является столицей России и крупнейшим городом"),
        ("cp1250", "Zażółć gęślą jaźń, Łódź i Białystok są piękne"),
        ("cp1253", "Η Αθήνα είναι η πρωτεύουσα της Ελλάδας"),
        ("cp932", "東京は日本の首都であり、最大の都市です"),
        ("cp850", "São Paulo, Belém, Maceió e Goiânia"),
        ("mac_roman", "São Paulo, Belém, Maceió e Goiânia"),
    ],
)
def test_code_pages_are_detected_and_named(read, encoding, text):
    outcome = read(f"text;n\n{text};1\n".encode(encoding))
    assert outcome.values == [text] and "--encoding" in outcome.warnings


def test_an_accent_past_the_first_megabyte_decides_the_encoding(read):
    assert read(("a,b\n" + f"{'x' * 1000},1\n" * 1200 + "Belém,1\n").encode("cp1252")).values[-1] == "Belém"


def test_a_given_encoding_is_obeyed_or_its_fault_located(read):
    file = "a,b\nx,1\nč,2\n".encode("cp1250")
    assert read(file, encoding="cp1250").values == ["x", "č"]
    assert "Line 3 is not valid utf-8" in read.refusal(file, encoding="utf-8")
    assert "not an encoding" in read.refusal(file, encoding="zlib")


@grids
@pytest.mark.parametrize(
    "above",
    [
        [["Stock report", None, None], [None] * 3],
        [["Stock report", None, None]],
        [["Exported", "2026-01-31", None], ["By", "Ana", None], [None] * 3],
        [["Product", None, "Figures"]],
    ],
)
def test_what_is_above_the_header_is_left_out_with_a_warning(read, build, above):
    outcome = read(*build([*above, ["item", "size", "count"], ["Crème", "L", 3], [None] * 3, ["Sal", "S", 12]]))
    assert outcome.names == ["item", "size", "count"]
    assert outcome.rows == [("Crème", "L", 3), ("Sal", "S", 12)]
    assert f"Row {len(above) + 1} was taken as the header" in outcome.warnings


@grids
@pytest.mark.parametrize(
    "rows, names",
    [
        ([["a", None, "A", "a_2"], [1, 2, 3, 4]], ["a", "column_2", "A_3", "a_2"]),
        ([[None, "name"], [0, "Ana"], [1, "Bia"]], ["column_1", "name"]),
        ([["id", None], [1, "Ana"], [2, "Bia"]], ["id", "column_2"]),
        ([["a", None, "c"], ["x", "y", "z"], ["p", "q", "r"]], ["a", "column_2", "c"]),
        ([["country", 2025, 2026], ["BR", 1, 2]], ["country", "2025", "2026"]),
        ([["c1", "c0", 'x"; --'], [1, 2, 3]], ["c1", "c0", 'x"; --']),
    ],
)
def test_odd_headers_lose_no_column_or_row(read, build, rows, names):
    outcome = read(*build(rows))
    assert (outcome.names, outcome.rows) == (names, [tuple(row) for row in rows[1:]])


@grids
def test_a_file_without_a_header_keeps_its_first_row(read, build):
    file = build([[1, "Ana"], [2, "Bia"]])
    outcome = read(*file)
    assert outcome.rows == [(1, "Ana"), (2, "Bia")] and "--header-row to 1" in outcome.warnings
    assert read(*file, header_row=1).names == ["1", "Ana"]
    assert len(read(*build([["x", "y"], ["z", "w"]]), header_row=0).rows) == 2


@grids
def test_a_header_alone_is_an_empty_table(read, build):
    outcome = read(*build([["a", "b"]]))
    assert (outcome.names, outcome.rows) == (["a", "b"], []) and "no rows" in outcome.warnings


@pytest.mark.parametrize(
    "file, values",
    [
        ("valor\n1,5\n2,25\n", [1.5, 2.25]),
        ("name\nSmith, J\nAna\nBia\n", ["Smith, J", "Ana", "Bia"]),
        ('name\n"Smith, J"\n"Lee, K"\n', ["Smith, J", "Lee, K"]),
    ],
)
def test_one_column(read, file, values):
    outcome = read(file)
    assert outcome.rows == [(value,) for value in values]
    assert ("--delimiter" in outcome.warnings) == ("\nSmith," in file)


@pytest.mark.parametrize(
    "file, expected",
    [
        ("a,b\n1,2\n3\n4,5\n", "Line 3 has 1 field where the header has 2"),
        ("a,b\n1,2,3\n4,5,6\n", "Line 2 has 3 fields"),
        ("a,b\nx,y,z\np,q,r\n", "Line 2 has 3 fields"),
        ('Title\n\na,b\n1,"x\ny"\n\n2,y,z\n', "Line 7 has 3 fields"),
        ("a,b\n" + "x,y\n" * 50_000 + "x,y,z\n", "Line 50,002 has 3 fields"),
        ("Title\r\n\r\na,b\r\n1,2\r\n\r\n3\r\n4,5\r\n", "Line 6 has 1 field"),
        ('a,b\n1,2\n3,"cut', "Line 3 opens a quote that is never closed"),
        ('a,b\n1,"x"y\n', "Line 2 has a quote in the middle"),
    ],
    ids=lambda value: value[:30],
)
@pytest.mark.parametrize("preview", [False, True])
def test_a_broken_row_is_refused_by_its_line(read, file, expected, preview):
    assert expected in read.refusal(file, order={"preview": preview})


def test_ragged_rows_can_be_kept_whole(read):
    outcome = read("a,b\n1,2\n3\n4,5,6\n", keep_ragged=True)
    assert outcome.rows == [(1, 2, None), (3, None, None), (4, 5, 6)]
    assert "Line 3" in outcome.warnings and "line 4" in outcome.warnings


def test_other_ways_of_quoting(read):
    assert read('a,b\n"say \\"hi\\" now",1\n').values == ['say "hi" now']
    assert read('a,b\n"C:\\dir\\",1\n').values == ["C:\\dir\\"]
    assert read('a\tb\n"Hi" she said\t1\n', quotes="none").values == ['"Hi" she said']
    assert read("a,b\n'x,y',1\n", quotes="single", delimiter="comma").values == ["x,y"]


def test_a_very_long_value_loads(read):
    assert len(read(f"a,b\n{'x' * 3_000_000},1\n").values[0]) == 3_000_000


def test_a_name_is_not_a_pattern(read):
    path = read.file("a\n1\n", "x[1]*.csv")
    path.with_name("x1.csv").write_text("a\n2\n")
    assert read(path).values == [1]


def test_single_quotes_are_detected_but_an_apostrophe_is_none(read):
    assert read("'town';'n'\n'Cork; west';1\n'L''Aquila';2\n").rows == [("Cork; west", 1), ("L'Aquila", 2)]
    assert read("town,n\n's-Hertogenbosch,1\n'Ulm',2\n").values == ["'s-Hertogenbosch", "'Ulm'"]


def test_columns_parted_by_spaces(read):
    assert read("  site   depth  ph\n  A        1.5   7\n  B       12.5   6\n").rows == [("A", 1.5, 7), ("B", 12.5, 6)]
    assert read("a b c\nx  z\n", delimiter="space").rows == [("x", None, "z")]
    for file in ("full name\nAda Lund\n", "date of birth\n21 Mar 2026\n", "phone number\n020 7946\n"):
        assert len(read(file).names) == 1


def test_no_row_is_shifted_or_swallowed_in_silence(read):
    assert "Line 4 has 4 fields" in read("a,b,c\n1,x,\n2,y,\n3,Lund, Ada,\n").warnings
    assert read("a,b\n1,x,\n2,y,\n").warnings == ""
    outcome = read('size\titem\n1\t"big\n2\tnail 3"\n')
    assert outcome.rows == [(1, '"big'), (2, 'nail 3"')] and "--quotes" in outcome.warnings
    assert "Line 2 opens a quote" in read('size,item\n1,"big\n2,nail 3"\n').warnings
    assert read('size\titem\n1\t"two\nlines"\n').rows == [(1, "two\nlines")]


@pytest.mark.parametrize(
    "encoding, words",
    [
        ("cp1254", "Şırnak Muğla Aydın İzmir Eskişehir Çorum Ağrı"),
        ("cp1254", "İzmir Aydın " * 20),
        ("cp1252", "Tromsø Bodø Førde Sète Liège"),
        ("cp1250", "Třebíč Děčín Přerov Břeclav Mělník Jičín"),
        ("cp1252", "Þórshöfn Garður Siglufjörður Ísafjörður Mývatn Seyðisfjörður"),
        ("cp1252", "Hélène Lefèvre Genève Thérèse Michèle Andrés Martín Ramón Inès"),
        ("cp1252", "Niccolò Forlì Cantù Nicolò Cefalù Andrés Martín Ramón"),
        ("cp1252", "£million m³/h don’t “quoted” ¿Qué ¿Cómo 1½ Nº"),
        ("cp1252", "København egetræ bøgetræ knæ sølv"),
        ("cp1252", "Alaska† Texas‡ 5‰ 99¢ Iowa†"),
        ("cp1252", "João 1ºandar 2ºpiso Sebastião"),
        ("cp1254", "Yılmaz Aydın Işık Doğan Şahin Nestlé Café"),
        ("cp1250", "Kraków Gdańsk Łódź Poznań Müller Köln"),
        ("cp1250", "Poľsko ľudová kráľovstvo Grónsko Rakúsko Albánsko Austrália Východný"),
        ("cp1252", "Tórshavn Suðuroy Sørvágur Norðoyri Fuglafjørður Eiði"),
        ("iso8859-2", "Śląsk Częstochowa Łódź Świętokrzyskie"),
        ("cp850", "Jürgen Köln Müller Straße Gärtner"),
        ("cp1252", "Tromsø Bodø Ålesund Orléans Sète Liège Mèze Førde Cádiz"),
    ],
)
def test_neighbouring_code_pages_are_told_apart(read, encoding, words):
    file = "town,n\n" + "".join(f"{word},1\n" for word in words.split())
    assert read(file.encode(encoding)).values == words.split()


def test_the_warning_quotes_a_word_that_a_wrong_guess_would_garble(read):
    assert "as in 'Gdańsk'" in read("town,n\nKraków,1\nGdańsk,2\nŁódź,3\n".encode("cp1250")).warnings
    assert "as in 'Øecko'" in read("land,n\nVýchodní,1\nŘecko,2\nAustrálie,3\n".encode("cp1250")).warnings


def test_loose_quotes_are_read_alike_with_a_footer(read):
    file = '"Q1" figures\nname,n\n"Ada" ,10\n"Bo" ,20\n'
    assert read(file).rows == read(f"{file}Total,30\n").rows == [("Ada", 10), ("Bo", 20)]


def test_text_named_xls_is_text(read):
    outcome = read("a\tb\n1\tx\n".encode("utf-16"), "export.xls")
    assert outcome.rows == [(1, "x")] and "really text" in outcome.warnings
