"""The reader takes tables as people save them, and says what it cannot take."""

import codecs
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from solvnest.errors import InputError
from solvnest.storage import sheets
from solvnest.storage.exporting import to_csv
from solvnest.storage.reading import Reading
from solvnest.storage.source import Column, Options, with_options

SCHEMA = {"name": ("libelle",), "reserve": ("pm",), "rate": ()}
CLEAN = "name,reserve,rate\nÉté,1234.5,0.025\nb,2000000,-0.001\n"
FRENCH = "Libellé;PM;Rate\r\nÉté;1 234,5;2,5%\r\nb;2\u00a0000\u00a0000;-0,001\r\n;;\r\n;;\r\n"


def read(tmp_path, content, **settings):
    path, reading = tmp_path / "table.csv", Reading(**settings)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return reading.table(path, SCHEMA)


def contents(table):
    found = (
        table.texts("name").tolist(),
        table.numbers("reserve").tolist(),
        table.rates("rate", -1, 0.2).tolist(),
    )
    table.findings.stop_on_problems()
    return found


EXPECTED = (["Été", "b"], [1234.5, 2e6], [0.025, -0.001])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "Policies at year end\n\n" + CLEAN.replace("\nb", "\n\n\nb") + "\x1a",
        "sep=;\nExport;31/12/2025;\n" + FRENCH,
        FRENCH.encode("cp1252"),
        codecs.BOM_UTF8 + FRENCH.replace("1 234,5", "1.234,50 €").encode(),
        'NAME,RESERVE,RATE\n"Été","1,234.5",2.5e-2\nb,"2,000,000",(0.001)\n',
        "name,reserve,rate\nÉté,1234.5,0.025,\nb,2000000,-0.001,\n",
        "name,reserve,rate (%)\nÉté,1234.5 EUR,2.5\nb,2000000,-0.1\n",
        CLEAN + "Total,2001234.5,\n",
        CLEAN + "\nExported on 5 January\nTOTAL,2\n",
    ],
)
def test_every_ordinary_form_of_csv_reads_alike(tmp_path, content):
    assert contents(read(tmp_path, content)) == EXPECTED


@pytest.mark.parametrize("kind", ["xlsx", "xls", "parquet"])
def test_spreadsheets_and_parquet_read_alike(tmp_path, kind):
    frame, path = pd.DataFrame(dict(zip(SCHEMA, EXPECTED, strict=True))), tmp_path / f"table.{kind}"
    if kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Policies")
        for line, row in enumerate([list(frame), *frame.to_numpy().tolist()], start=2):
            for column, cell in enumerate(row):
                sheet.write(line, column, cell)
        book.save(str(path))
    elif kind == "xlsx":
        frame.to_excel(path, startrow=2, startcol=1, index=False)
    else:
        frame.to_parquet(path)
    assert contents(Reading().table(path, SCHEMA)) == EXPECTED


def test_a_blank_first_header_does_not_cost_the_first_row(tmp_path):
    table = read(tmp_path, ",value\n0,1.5\n1,2.5\n")
    assert (table.unused, table.numbers(1).tolist()) == ({1: "value"}, [1.5, 2.5])


def test_a_number_that_could_be_read_two_ways_asks_for_the_setting(tmp_path):
    content = "name;reserve;rate\na;1,234;0\n"
    with pytest.raises(InputError, match=r'line 2, column "reserve".*input\.decimal'):
        contents(read(tmp_path, content))
    assert contents(read(tmp_path, content, decimal_mark=","))[1] == [1.234]
    assert contents(read(tmp_path, content, decimal_mark="."))[1] == [1234]
    assert contents(read(tmp_path, content.replace(";0", ";0,02")))[1] == [1.234]


def test_dates_that_could_be_read_two_ways_ask_for_the_setting(tmp_path):
    def years(cells, **settings):
        table = read(
            tmp_path, "name,reserve\n" + "".join(f"{cell},1\n" for cell in cells), **settings
        )
        found = table.years_since("name", date(2025, 2, 1)).tolist()
        table.findings.stop_on_problems()
        return found

    with pytest.raises(InputError, match=r"input\.day_first"):
        years(["01/02/2030"])
    assert years(["01/02/2030"], day_first=True) == years(["2030-02-01"]) == [5]
    assert years(["01/02/2030", "31/12/2030"])[0] == years(["02/01/2030", "12/31/2030"])[0] == 5
    spelt = ["1er février 2030", "01-Feb-2030", '"February 1, 2030"', "01FEB2030", "1 févr. 2030"]
    assert years([*spelt, "47515", "20300201", "2030-02-01T09:30:00Z"]) == [5] * 8
    for cell, cause in [("01/02/30", "century"), ("2030", "not a date"), ("1 jui 2030", "not a")]:
        with pytest.raises(InputError, match=cause):
            years([cell])


def test_every_bad_cell_is_listed_with_its_line_across_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "PIECE_BYTES", 256)
    lines = ["title", "name,reserve,rate", *["a,1,0.01"] * 200]
    lines[20], lines[40], lines[99], lines[150], lines[180] = (
        "",
        " ",
        "a,x1,0.01",
        "a,1,2.5",
        "a,,0",
    )
    with pytest.raises(InputError) as caught:
        contents(read(tmp_path, "\n".join(lines)))
    assert 'line 100, column "reserve": "x1" is not a number' in str(caught.value)
    assert 'line 151, column "rate": 2.5 would be a rate of 250%. Write 0.025 or 2.5%.' in str(
        caught.value
    )
    assert 'line 181, column "reserve": it is empty' in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("name,reserve,rate\n", "no rows"),
        (CLEAN + "c,1", "line 4: it has 2 cells"),
        (CLEAN.replace("0.025", "0,025"), "line 2: it has 4 cells"),
        (CLEAN.replace("1234.5", "inf"), "not a number"),
        (CLEAN.replace("rate", "rate (%)"), "the header says %.*scale = 0.01"),
        (CLEAN.replace("rate", "Reserve"), "could each be"),
        (b"PK\x03\x04 broken", "cannot be opened"),
        (bytes(np.random.default_rng(0).integers(0, 256, 4000, np.uint8)), "table.csv"),
    ],
)
def test_a_broken_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        contents(read(tmp_path, content))


def test_exported_text_is_never_a_formula():
    table = pd.DataFrame({"name": ["=1+1", "@x", "plain"], "value": [-1.5, 0.1 + 0.2, 3]})
    assert to_csv(table).decode().split() == [
        "name,value",
        "'=1+1,-1.5",
        "'@x,0.30000000000000004",
        "plain,3.0",
    ]


def test_a_files_own_options_choose_rows_and_convert_columns(tmp_path):
    text = "Fonds;Code;Units;Prix;Taux\n1;X;2;0,61725;2,5\n2;X;1;1;1\n3,0;y;4;500;-0,1\n"
    (tmp_path / "t.csv").write_bytes(text.replace("X", "Ç").encode("cp850"))
    columns = {
        "name": Column(header="code", values={"ç": "Été", "Y": "b"}),
        "reserve": Column(header="prix", times="units", scale=1000),
        "rate": Column(header="taux", scale=0.01),
    }
    options = Options(columns, {"fonds": (1.0, "3")}, encoding="cp850")
    table = Reading().table(with_options(tmp_path / "t.csv", options), SCHEMA)
    assert contents(table) == EXPECTED and not table.unused


def test_a_sheet_can_be_named_and_a_failed_formula_is_not_an_empty_cell(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        for name in ("2024", "2025"):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, list(SCHEMA))
            sheet.write_row(1, 0, [name, 1])
            sheet.write_formula(1, 2, "=1/0", None, "#DIV/0!" if name == "2024" else 0.5)
    with pytest.raises(InputError, match='sheet = "2024"'):
        Reading().table(path, SCHEMA)
    old, new = (
        Reading().table(with_options(path, Options(sheet=n)), SCHEMA) for n in ("2024", "2025")
    )
    assert new.numbers("rate").tolist() == [0.5]
    old.numbers("rate", needed=False)
    assert 'line 2, column "rate": "#ERROR" is not a number' in old.findings.problems[0]


def test_a_row_that_only_looks_like_a_total_is_kept(tmp_path):
    assert len(read(tmp_path, CLEAN + "Total Energies,5,0\n")) == 3


def workbook_with_stray(path, cell, sheet="Table"):
    with xlsxwriter.Workbook(path) as book:
        sheets = {name: book.add_worksheet(name) for name in ("Table", "Notes")}
        sheets["Table"].write_row(0, 0, ["name", "reserve", "rate"])
        sheets["Table"].write_row(1, 0, ["a", 10, 0.01])
        sheets[sheet].write(cell, "x")
    return path


def test_a_cell_too_far_out_to_read_is_named_unless_its_sheet_is_not_needed(tmp_path):
    path = workbook_with_stray(tmp_path / "far.xlsx", "XFD900000", "Notes")
    with pytest.raises(InputError, match=r'sheet "Notes".*XFD900000\. Delete the cells outside'):
        Reading().table(path, SCHEMA)
    assert len(Reading().table(with_options(path, Options(sheet="table")), SCHEMA)) == 1
    with pytest.raises(InputError, match=r'sheet "Table".*XFD1048576\. Delete the cells outside'):
        Reading().table(workbook_with_stray(path, "XFD1048576"), SCHEMA)


def test_a_stray_cell_beside_no_row_is_left_out_with_a_note(tmp_path):
    reading = Reading()
    table = reading.table(workbook_with_stray(tmp_path / "near.xlsx", "Z9000"), SCHEMA)
    assert table.numbers("reserve").tolist() == [10] and reading.findings.problems == []
    assert "1 row has cells only to the right of the table, from line 9000" in "".join(
        reading.findings.notes
    )


@pytest.mark.parametrize(("number", "style"), [(5e9, "[h]:mm"), (-1e15, "yyyy-mm-dd")])
def test_a_number_that_is_no_date_is_named_unless_its_sheet_is_not_needed(tmp_path, number, style):
    with xlsxwriter.Workbook(path := tmp_path / "odd.xlsx") as book:
        table, notes = book.add_worksheet("Table"), book.add_worksheet("Notes")
        table.write_row(0, 0, ["name", "reserve", "rate"])
        table.write_row(1, 0, ["a", 10, 0.01])
        notes.write("A1", 5e9, book.add_format({"num_format": '#,##0 "days";[Red]-0'}))
        notes.write("C7", number, book.add_format({"num_format": style}))
    with pytest.raises(InputError, match='sheet "Notes": cell C7 is formatted as a date or a time'):
        Reading().table(path, SCHEMA)
    assert len(Reading().table(with_options(path, Options(sheet="table")), SCHEMA)) == 1
