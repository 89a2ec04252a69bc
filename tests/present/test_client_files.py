"""What stands around the runs in a client's file: comments, units, other tables, hidden cells."""

import io
import re
import zipfile

import compdoe as cd
import openpyxl
import pytest
from compdoe import DesignError, DesignWarning

RUNS = "x1,x2\n0.7,6\n0.9,8\n0.8,11\n"
NUMBERS = {"x1": [0.7, 0.9, 0.8], "x2": [6, 8, 11]}
ROWS = [list(NUMBERS), *map(list, zip(*NUMBERS.values(), strict=True))]
LABELS = "oven,rack\nnorth,top\nsouth,low\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "runs"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cd.read_runs(path, **options)

    return read


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, *edits):
    """The bytes of a workbook, with patterns in its XML replaced."""
    stream, copy = io.BytesIO(), io.BytesIO()
    book.save(stream)
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in edits:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return copy.getvalue()


def assert_plans(runs):
    """Three runs for three parameters get a third each."""
    assert cd.optimal_design("~ x1 + x2", runs)["weight"].tolist() == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize("table", [RUNS, LABELS, RUNS.replace(",", ";"), "x\n1\n2\n"])
@pytest.mark.parametrize(
    "comments",
    [
        "# oven trial, second week\n",
        "# oven trial, second week\n# by Ann, Bob, Eva\n#\n# batch, 7\n",
        "# a, b, c\n" * 6,
        '#oven trial,"second week\n\n',
        '"# oven trial, second week",,\n',
    ],
)
def test_comments_above_the_table(read, table, comments):
    assert read(comments + table).equals(read(table))


def test_comments_among_the_runs_and_in_a_workbook(read):
    content = RUNS.replace("0.9", "# door opened, twice\n0.9") + "#end\n"
    assert read(content).to_dict("list") == NUMBERS
    assert read(saved(book_of([["# trial", "week two"], *ROWS]))).to_dict("list") == NUMBERS


def test_names_and_labels_may_start_like_comments(read):
    assert read("# made by savetxt\n# " + RUNS).to_dict("list") == NUMBERS
    assert read("#,x\n1,5\n2,6\n").to_dict("list") == {"#": [1, 2], "x": [5, 6]}
    assert read("id,x\n#1,5\n# 2,6\nb,7\n")["id"].tolist() == ["#1", "# 2", "b"]
    assert read("colour,coat\n#ff0000,matt\nred,gloss\n")["colour"].tolist() == ["#ff0000", "red"]
    assert list(read("# " + LABELS + "north,low\n")) == ["oven", "rack"]
    with pytest.warns(DesignWarning, match="taken for a comment; pass skip=0"):
        read("# " + LABELS)
    assert len(cd.optimal_design("~ oven", read("# " + LABELS, skip=0))) == 2


@pytest.mark.parametrize(
    "units",
    ["-,mL", "-,-", "T,V\n-,mL", "°C,mg/L", "[-],[Brix]", ",1/min", "ratio,volume\nr,V\n%,kg/ha"],
)
def test_rows_of_units(read, units):
    content = RUNS.replace("\n", f"\n{units}\n", 1)
    rows = [line.split(",") for line in content.split("\n")[:-4]] + ROWS[1:]
    for form in (content, "Trial,week two\n\n" + content, saved(book_of(rows))):
        assert read(form).to_dict("list") == NUMBERS


def test_coded_symbols_name_the_columns(read):
    content = "Ethanol fraction,Volume\n" + RUNS.replace("\n", "\n-,mL\n", 1)
    assert read(content).to_dict("list") == NUMBERS
    assert read(content, skip=0)["Volume"].tolist() == NUMBERS["x2"]


def test_one_run_under_units(read):
    assert read("x1,x2\n-,mL\n0.7,6\n").to_dict("list") == {"x1": [0.7], "x2": [6]}


def test_unknown_words_under_the_names_get_a_warning(read):
    content = "Factor,Setting\n" + RUNS
    with pytest.warns(DesignWarning, match="line 2 has 'x1'.* units.*pass skip=1"):
        assert read(content)["Setting"].tolist() == NUMBERS["x2"]
    assert_plans(read(content, skip=1))


def test_a_first_run_without_numbers_is_no_row_of_units(read):
    with pytest.warns(DesignWarning, match="line 2 has '-'.*read as missing"):
        assert len(read("arm,dose\nplacebo,-\nlow,10\nhigh,20\n")) == 3
    assert len(read("x1,x2\nNA,NA\n1,2\n3,4\n")) == 3
    assert len(read("size,x\nm,\ns,2\nl,4\n")) == 3


def test_an_unnamed_column_of_labels(read):
    expected = {**NUMBERS, "column_2": list("abc")}
    assert read("x1,,x2\n0.7,a,6\n0.9,b,8\n0.8,c,11\n").to_dict("list") == expected
    rows = [["Trial"], *([*row, label] for row, label in zip(ROWS, [None, *"abc"], strict=True))]
    assert read(saved(book_of(rows))).to_dict("list") == {**NUMBERS, "column_3": list("abc")}


def test_decimal_commas_do_not_pass_for_an_unnamed_column(read):
    with pytest.raises(DesignError, match="line 1 names 2 columns, but line 2 has 3 values"):
        read("x1,x2,\n0,7,6\n0,9,8\n")


def test_two_columns_of_one_name(read):
    content = "x1,Predicted,x2,Predicted\n0.7,1,6,4\n0.9,2,8,5\n0.8,3,11,7\n"
    with pytest.warns(DesignWarning, match="'Predicted_1' and 'Predicted_2'.*columns"):
        runs = read(content)
    assert_plans(runs)
    with pytest.raises(DesignError, match="Predicted"):
        cd.optimal_design("~ Predicted", runs)
    with pytest.raises(DesignError, match=r"two columns of that name.*'Predicted_1'"):
        read(content, columns=["x1", "Predicted"])
    chosen = read(content, columns=["Predicted_2", "X2", "x1"])
    assert list(chosen) == ["Predicted_2", "x2", "x1"] and chosen["Predicted_2"][2] == 7
    assert_plans(chosen)


ANOVA = [["Source", "df", "SS"], ["Model", 2, 9.5], ["Error", 4, 15.5], ["Total", 6, 25]]


@pytest.mark.parametrize("gap", [0, 1, 2])
@pytest.mark.parametrize("top", [2, 3, 4])
@pytest.mark.parametrize("side", ["left", "right"])
def test_a_table_beside_the_runs(read, side, top, gap):
    book = book_of([])
    ours, theirs = (1, 3 + gap) if side == "right" else (4 + gap, 1)
    for rows, line, column in ((ROWS, 1, ours), (ANOVA, top, theirs)):
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                book.active.cell(line + down, column + across, value)
    text = "\n".join(",".join(str(x or "") for x in row) for row in book.active.values)
    for content in (saved(book), text):
        assert read(content).to_dict("list") == NUMBERS


@pytest.mark.parametrize("cell", ["*", "<LOQ", "n.d.", "#DIV/0!", '"1,500"', '"2,5"'])
def test_trouble_in_a_response_matters_only_if_it_is_used(read, cell):
    content = f"x1,x2,y\n0.7,6,3\n0.9,8,{cell}\n0.8,11,5\n"
    with pytest.warns(DesignWarning, match="line 3 has .* in column 'y'.*missing.*columns"):
        runs = read(content)
    assert runs["y"].isna().tolist() == [False, True, False]
    assert_plans(runs)
    with pytest.raises(DesignError, match=r"'y'.*missing|missing.*'y'"):
        cd.optimal_design("~ y", runs)
    with pytest.raises(DesignError, match=r"line 3 has .* in column 'y'"):
        read(content, columns=["x1", "y"])
    assert_plans(read(content, columns=["x1", "x2"]))
    assert_plans(read(content, text="y"))


@pytest.mark.parametrize("cell", ["*", "<LOQ"])
def test_a_response_that_is_mostly_unmeasured_is_no_category(read, cell):
    with pytest.warns(DesignWarning, match="read as missing, with 1 more"):
        assert read(f"x,y\n0,{cell}\n1,{cell}\n2,5\n")["y"].dropna().tolist() == [5]


@pytest.mark.parametrize("area", ["B2:C5", "$b$2:$c$5", "B2:C", "Sheet!B2:C5", "B:C"])
def test_a_range_chooses_outright(read, area):
    rows = [["Plan"], *([k, *row, "=1+1"] for k, row in enumerate(ROWS))]
    assert read(saved(book_of(rows)), range=area).to_dict("list") == NUMBERS


def test_a_range_in_a_text_file(read):
    assert_plans(read("a,b\n1,2\n" + RUNS + "a,b,c\n", range="A3:B6"))
    for area in ("B3", "C5:A1", ":", 3):
        with pytest.raises(DesignError, match='as in "B3:F20"'):
            read(RUNS, range=area)
    with pytest.raises(DesignError, match="all empty"):
        read(RUNS, range="F1:G9")


def test_the_other_cells_of_a_column_settle_a_thousands_mark(read):
    assert read('x\n0.5\n1.25\n"1,500"\n')["x"].tolist() == [0.5, 1.25, 1500]
    assert read("x;g\n0,5;a\n1.500;b\n")["x"].tolist() == [0.5, 1500]


ZERO = (r"</f><v\s*(/>|></v>)", "</f><v>0</v>")
TENFOLD = [["x1", "x2"], [1, "=A2*10"], [2, "=A3*10"]]


def test_zeros_in_place_of_results_are_refused(read):
    content = saved(book_of(TENFOLD), ZERO)
    with pytest.raises(DesignError, match=r"cell B2 has a formula whose result is not stored"):
        read(content)
    with pytest.raises(DesignError, match="cell B2"):
        read(content, columns="x2")
    for choice in ({"columns": "x1"}, {"range": "A:A"}):
        assert cd.optimal_design("~ x1", read(content, **choice))["x1"].tolist() == [1, 2]


def test_zeros_that_were_computed_are_read(read):
    by_excel = saved(book_of(TENFOLD), ZERO, ('fullCalcOnLoad="1"', ""))
    assert read(by_excel)["x2"].tolist() == [0, 0]
    by_program = saved(book_of(TENFOLD), ZERO, (r"(A3\*10</f><v>)0", r"\g<1>20"))
    assert read(by_program)["x2"].tolist() == [0, 20]


def test_hidden_rows_and_columns_are_read_with_a_warning(read):
    book = book_of([["Trial"], *ROWS])
    book.active.row_dimensions[1].hidden = book.active.row_dimensions[4].hidden = True
    with pytest.warns(DesignWarning, match="line 4 is hidden or filtered out"):
        assert read(saved(book)).to_dict("list") == NUMBERS
    book.active.row_dimensions[4].hidden = False
    book.active.column_dimensions["B"].hidden = True
    with pytest.warns(DesignWarning, match=r"hidden columns were read too \('x2'\)"):
        assert read(saved(book)).to_dict("list") == NUMBERS
    assert_plans(read(saved(book), columns=["x1", "x2"]))


def test_a_hidden_sheet_is_read_in_silence_only_by_name(read):
    book = book_of(ROWS)
    book.create_sheet("Notes").append(["See the plan"])
    book.active = 1
    book["Sheet"].sheet_state = "hidden"
    with pytest.raises(DesignError, match=r'is hidden.*sheet="Sheet"'):
        read(saved(book))
    with pytest.warns(DesignWarning, match=r'is hidden.*sheet="Sheet"'):
        read(saved(book), sheet=1)
    assert_plans(read(saved(book), sheet="Sheet"))


def test_strict_open_xml(read):
    usual = r"schemas\.openxmlformats\.org/(spreadsheetml|officeDocument)/2006/"
    edits = (usual, r"purl.oclc.org/ooxml/\1/"), ("<workbook ", '<workbook conformance="strict" ')
    assert read(saved(book_of(ROWS), *edits)).to_dict("list") == NUMBERS


def test_another_kind_of_archive_is_named(read):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("content.xml", "<a/>")
    with pytest.raises(DesignError, match="an OpenDocument file; save"):
        read(stream.getvalue())


def test_escapes_in_a_workbook(read):
    rows = [["oven_x000A_load", "x"], ["a_x000D__x000A_b", 1], ["a_x005F_x000A_b", 2]]
    assert read(saved(book_of(rows)))["oven load"].tolist() == ["a\nb", "a_x000A_b"]


def test_long_ids_stored_as_numbers_stay_apart(read):
    book = book_of([["id", "x"], [77, 1], [99, 2]])
    content = saved(book, ("<v>(77|99)<", r"<v>123456789012345\1<"))
    assert read(content)["id"].tolist() == ["12345678901234577", "12345678901234599"]
