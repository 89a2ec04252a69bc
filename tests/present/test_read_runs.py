"""A client's file gives the clean file's table, or a message that names the cause."""

import io
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest
from compdoe import DesignError, DesignWarning, optimal_design
from compdoe.present import read_runs
from hypothesis import given, settings
from hypothesis import strategies as st

CLEAN = "id,dose,site\nA1,0,Köln\nA2,12.5,Lyon\nA3,1500,Lyon\n"
EXPECTED = {"id": ["A1", "A2", "A3"], "dose": [0, 12.5, 1500], "site": ["Köln", "Lyon", "Lyon"]}
ROWS = [list(EXPECTED), *zip(*EXPECTED.values(), strict=True)]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FUZZ = settings(max_examples=300, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("read") / "runs.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_runs(path, **options)

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


SAME_TABLE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1500", "1.500,0"),
    "quoted decimal commas": CLEAN.replace("12.5", '"12,5"'),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Stock list, March\nExported by:,Lab 2\n\n" + CLEAN,
    "padded title": "Stock list;;\n;;\n" + GERMAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "footnote": CLEAN + "\nDoses are in mg\n",
    "stray spaces": CLEAN.replace(",", " ,\u00a0").replace("\n", " \n"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "decomposed accent": CLEAN.replace("ö", "o\u0308"),
    "workbook": workbook(Runs=ROWS),
    "workbook with titles": workbook(Runs=[["Stock"], [], *([None, *row] for row in ROWS)]),
    "workbook with notes": workbook(Notes=[["Read me"], ["Doses in mg"]], Runs=ROWS),
    "numbers stored as text": workbook(Runs=[list(map(str, row)) for row in ROWS]),
}


@pytest.mark.parametrize("kind", SAME_TABLE)
def test_gives_the_table_of_the_clean_file(read, kind):
    table = read(SAME_TABLE[kind])
    assert table.to_dict("list") == EXPECTED
    assert table["dose"].dtype == float


def test_a_code_page_is_never_assumed_in_silence(read):
    with pytest.warns(DesignWarning, match="line 2 has 'Köln'.*encoding"):
        assert read(GERMAN.encode("cp1252")).to_dict("list") == EXPECTED
    russian = CLEAN.replace("Köln", "Москва").encode("cp1251")
    with pytest.raises(DesignError, match=r"line 2 .* not UTF-8.*cp1251"):
        read(russian)
    assert read(russian, encoding="cp1251")["site"][0] == "Москва"


@pytest.mark.parametrize("cell", ["10 mg", "<5", "1O", "#DIV/0!", "about 3", "(3)", "inf", "1/3"])
def test_one_bad_cell_does_not_turn_numbers_into_categories(read, cell):
    content = CLEAN.replace("12.5", cell)
    with pytest.warns(DesignWarning, match=r"line 3 has .* in column 'dose'.*text="):
        table = read(content)
    with pytest.raises(DesignError, match="dose"):
        optimal_design("~ dose", table)
    with pytest.raises(DesignError, match=r"line 3 has .* in column 'dose'.*text="):
        read(content, columns="dose")
    assert read(content, text="Dose")["dose"].tolist() == ["0", cell, "1500"]


def test_a_mark_that_could_be_either_is_asked_for(read):
    content = "dose;temp\n1.250;20\n2.500;30\n"
    with pytest.raises(DesignError, match=r"line 2 has '1\.250'.*1\.25 if.*1250 if"):
        read(content)
    assert read(content, decimal=".")["dose"].tolist() == [1.25, 2.5]
    assert read(content, decimal=",")["dose"].tolist() == [1250, 2500]


def test_one_column_of_decimal_commas_is_one_column(read):
    assert read("dose\n0,5\n1,5\n12,25\n").to_dict("list") == {"dose": [0.5, 1.5, 12.25]}


def test_identifiers_keep_their_digits(read):
    assert read("id,x\n007,1\n010,2\n")["id"].tolist() == ["007", "010"]
    with pytest.warns(DesignWarning, match='numeric="hour"'):
        read("hour,x\n08,1\n12,2\n")
    assert read("hour,x\n08,1\n12,2\n", numeric="hour")["hour"].tolist() == [8, 12]


def test_missing_numbers_stay_missing(read):
    assert read("x,y\n1,NA\n2,\n3,4\n")["y"].isna().tolist() == [True, True, False]


def test_a_row_of_totals_is_no_candidate(read):
    with pytest.warns(DesignWarning, match="line 5 has 'Total'.*left out"):
        assert read(CLEAN + "Total,1512.5,\n").to_dict("list") == EXPECTED


MEASURED = "id,dose,y\nS1,0,0.1\nS2,0,0.2\nS3,150,0.7\nS4,150,0.9\n"


@pytest.mark.parametrize("ids", ["S", ""])
@pytest.mark.parametrize(
    "footer",
    [
        "Mean,75,0.475",
        "\nMean,75,0.5",
        "\nAverage (all plates),80,",
        "Median:,,0.45",
        "Std. dev.,86.6,0.39",
        "Écart-type,86.6,0.39",
        "Mittelwert,75",
        "Max,150,0.9",
        "Min,0,0.1\nMax,150,0.9\nCount,4,4",
        "Total,300,0.475\nChecked by Ann",
        "\nSummary\nMean,75,0.475\nSD,86.6,0.39\n\nDoses in mg, by mouth",
    ],
)
def test_summaries_under_the_table_are_left_out(read, ids, footer):
    content = MEASURED.replace("S", ids)
    with pytest.warns(DesignWarning, match=r"line [6-8] has .* left out") as caught:
        table = read(content + footer)
    assert len(caught) == 1
    pd.testing.assert_frame_equal(table, read(content))


def test_summaries_in_a_workbook_or_with_decimal_commas(read):
    rows = [["Run", "x"], [1, 0.5], [2, 1], [3, 1], ["Mean", 2.5 / 3]]
    for content in (workbook(Runs=rows), "Run;x\n1;0,5\n2;1\n3;1\nMoyenne;0,83\n"):
        with pytest.warns(DesignWarning, match="line 5 has 'M.*left out"):
            assert read(content).to_dict("list") == {"Run": [1, 2, 3], "x": [0.5, 1, 1]}


@pytest.mark.parametrize(
    "rows",
    [
        "Min,10 Max,30",
        "Min,10 Mean,20 Max,30",
        "Min,10 Max,30 Min,10 Max,30",
        "Low,10 High,30 Max,50",
        "A,10 B,30 Mean,25 C,40",
        "P,1 K,2 N,5",
    ],
)
def test_levels_that_are_named_like_statistics_stay(read, rows):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(read("\n".join(["setting,x", *rows.split()]))) == len(rows.split())


@pytest.mark.parametrize("rows", ["A,10 B,30 Max,50", "Min,10 Max,30 Mean,20", "A,1 B,2 Total,9"])
def test_a_doubtful_last_row_stays_with_a_warning(read, rows):
    content = "\n".join(["setting,x", *rows.split()])
    with pytest.warns(DesignWarning, match='line 4 has .* kept as a run.*text="setting"'):
        assert len(read(content)) == 3
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read(content, text="setting")


def test_summaries_above_an_unknown_one_get_a_warning(read):
    with pytest.warns(DesignWarning, match="line 5 has 'Mean'.*kept as a run"):
        assert len(read("id,x\na,2\nb,4\nc,9\nMean,5\n95% CI,4.1\n")) == 5
    with pytest.warns(DesignWarning, match="line 4 has 'Mean'.*kept as a run"):
        assert len(read("setting,x\nA,10\nB,30\nMean,20\nC,40")) == 4


def test_a_run_that_is_named_like_a_summary_can_be_kept(read):
    people = "name,age\nAnn,30\nBob,45\nEva,40\nMax,45\n"
    with pytest.warns(DesignWarning, match='left out.*text="name"'):
        assert len(read(people)) == 3
    assert len(read(people, text="name")) == 4
    assert len(read("trt,n,p\nP,0,1\nK,0,0\nPK,0,1\n\nN,1,0\n")) == 4


def test_a_summary_may_be_named_in_a_later_column(read):
    with pytest.warns(DesignWarning, match="line 4 has 'Mean'.*left out"):
        assert len(read("dose,id\n0,a\n150,b\n75,Mean\n")) == 2


def test_a_remark_on_the_last_run_does_not_make_it_a_summary(read):
    with pytest.warns(DesignWarning, match="line 4 has 'max'.*kept as a run"):
        assert len(read("dose,remark\n0,\n150,\n150,max\n")) == 3


def test_a_last_level_is_not_left_out_with_the_summary_under_it(read):
    with pytest.warns(DesignWarning, match="line 6 has 'Mean' in column 'arm', so it was left out"):
        table = read("arm,x\nA,10\nB,20\nMax,60\n\nMean,30\n")
    assert table["arm"].tolist() == ["A", "B", "Max"]


def test_sheets_are_chosen_by_name_or_number(read):
    content = workbook(Old=[["x"], [1], [2]], New=ROWS)
    with pytest.raises(DesignError, match="'Old', 'New' could each be the table"):
        read(content)
    assert read(content, sheet="new").to_dict("list") == EXPECTED
    assert read(content, sheet=1).to_dict("list") == {"x": [1, 2]}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("x,y\n", {}, "no rows under the column names"),
        ("1;2\n3;4\n", {}, "line 1 has the number '1' where a column name should be"),
        ("x,x\n1,2\n", {}, "two columns named 'x'"),
        (CLEAN.replace("12.5", "12,5"), {}, "line 3 has 4 fields"),
        (CLEAN.replace("A2", '"A2'), {}, "line 3 opens a quotation mark"),
        (CLEAN + CLEAN, {}, "line 5 repeats the column names"),
        ("x;y\n1.5;2\n2,5;3\n", {}, "decimal point, but line 3 .* decimal comma"),
        (b"\xd0\xcf\x11\xe0 and more", {}, r"old \.xls"),
        (workbook(Runs=ROWS)[:500], {}, "damaged"),
        (workbook(Runs=[["x", "y"], [1, "=A2*2"]]), {}, "cell B2 has a formula"),
        (CLEAN, {"text": "ml"}, "text names 'ml', but the columns are 'id', 'dose', 'site'"),
        (CLEAN, {"encoding": "hex"}, "not a known encoding"),
        (CLEAN, {"skip": -1}, "skip is -1"),
        (CLEAN, {"sheet": "Runs"}, "this is a text file"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(DesignError, match=message):
        read(content, **options)


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "none.csv"):
        with pytest.raises(DesignError, match="check the path"):
            read_runs(path)


def test_size_limits(read, tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    with pytest.raises(DesignError, match="limit of 64 MB"):
        read_runs(tmp_path / "large.csv")
    with pytest.raises(DesignError, match="more than 10,000,000 cells"):
        read("x,y\n" + "1,2\n" * 5_000_001)

    packed = io.BytesIO(workbook(Runs=ROWS))
    with (
        zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/padding.xml", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(2**20))
    with pytest.raises(DesignError, match="unpacks to 257 MB"):
        read(packed.getvalue())


PIECES = [*"\n\r\t,;|\"' .-+e01a\0", "12,5", "NA", "é", "\ufeff", "Total", "sep=", "1e999"]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 4),
        st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=3),
    ),
    max_size=8,
)


def edited(content, edits):
    content = content.encode() if isinstance(content, str) else content
    for place, length, piece in edits:
        start = int(place * len(content))
        content = content[:start] + piece + content[start + length :]
    return content


@FUZZ
@given(st.sampled_from([*SAME_TABLE.values(), "", "x\n1\n"]), EDITS)
def test_a_damaged_file_gives_a_table_or_our_error(read, content, edits):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)
        try:
            table = read(edited(content, edits))
        except DesignError as error:
            assert str(error).startswith("runs.csv: ")
        else:
            assert len(table) > 0 and table.columns.is_unique


@FUZZ
@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]),
    st.sampled_from(["%.3f", "%.17g", "%.2e"]),
)
def test_numbers_are_read_rightly_or_not_at_all(read, rows, marks, style):
    content = pd.DataFrame(rows, columns=["x", "y"]).to_csv(
        sep=marks[0], decimal=marks[1], float_format=style, index=False
    )
    try:
        table = read(content)
    except DesignError as error:
        assert 'pass decimal="." or decimal=","' in str(error)
        table = read(content, decimal=marks[1])
    assert table.to_numpy().tolist() == [[float(style % x) for x in row] for row in rows]
