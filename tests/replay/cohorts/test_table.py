import csv
import datetime
import io
import logging
from collections import Counter

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nodes.errors import BadInput
from replay import tables
from replay.cohorts import read_cohort
from replay.selection import Selection
from replay.spreadsheet import as_text

ROWS = [
    ("eeg/a  1.edf", "007", "healthy"),
    ("eeg/Müller, b.edf", "Müller", "dépressif"),
    ("eeg/c.edf", "NA", "healthy"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (eeg := tmp_path_factory.mktemp("table") / "eeg").mkdir()
    for name in ("a  1.edf", "Müller, b.edf", "c.edf", "Юг.edf"):
        (eeg / name).touch()
    return eeg.parent


def cohort(folder, text, encoding="utf-8", **options):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return read_cohort(folder / "table.csv", **options)


def plain(entries, folder):
    return [(entry.source.relative_to(folder).as_posix(), entry.subject, entry.label) for entry in entries]


@settings(max_examples=60)
@given(
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Cohort, by subject; 2024"], []], [["sep=;"]]]),
    header=st.sampled_from([("path", "subject", "label"), ("File Name", "Subject_ID", "LABEL")]),
    order=st.permutations(range(3)),
    pad=st.sampled_from(["", " ", "\xa0"]),
    spell=st.sampled_from([str, str.upper, lambda path: ".\\" + path.replace("/", "\\"), "D:\\study\\{}".format]),
    margin=st.sampled_from([[], [""]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_however_it_was_saved(folder, separator, encoding, end, title, header, order, pad, spell, margin, quoting):
    rows = [header, *((spell(path), subject, label) for path, subject, label in ROWS)]
    rows = [[*margin, *(pad + row[k] + pad for k in order), *margin] for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting)
    writer.writerows([*title, *rows[:2], [""] * 3, *rows[2:], []])
    found = plain(cohort(folder, text.getvalue(), encoding), folder)
    assert [(path.lower(), *rest) for path, *rest in found] == [(path.lower(), *rest) for path, *rest in ROWS]


def test_xlsx_with_a_cover_sheet_numbers_and_times(folder):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in (
        ["Title"],
        [],
        ["Path", "Subject", "Label", "Stop", "Age"],
        ["eeg/c.edf", 7.0, 1, datetime.time(0, 1, 30), 57.5],
    ):
        sheet.append(row)
    book.save(folder / "table.xlsx")
    (entry,) = read_cohort(folder / "table.xlsx")
    assert (entry.subject, entry.label, entry.selection.stop, entry.extras) == ("7", "1", 90, {"age": "57.5"})


def test_the_code_page_is_the_one_under_which_the_files_exist(folder, caplog):
    entries = cohort(folder, "path;subject;label\neeg/Юг.edf;Ю;A\n", "cp1251")
    assert plain(entries, folder) == [("eeg/Юг.edf", "Ю", "A")] and "cp1251" in caplog.text


def test_selections_and_other_columns(folder):
    text = "path;subject;label;start;stop;annotation;Age\neeg/c.edf;s;A;1,5;1:30;;57,5\n"
    text += "eeg/c.edf;s;A;;n/a;eyes closed;NA\n"
    first, second = cohort(folder, text)
    assert (first.selection, first.extras) == (Selection(1.5, 90), {"age": "57.5"})
    assert (second.selection, second.extras) == (Selection(annotation="eyes closed"), {"age": ""})


def test_all_faults_are_reported_at_once_by_row(folder):
    rows = ["Title", "path,subject,label,start,stop", "eeg/c.edf,s1,A", "", "gone.edf,s2,A", "eeg/c.edf,,", "eeg,s4,B"]
    rows += [
        "eeg/c.edf,S1,B",
        "eeg/c.edf,s5,B,soon",
        "eeg/c.edf,s6,B,9,3",
        'eeg/c.edf,s7,B,"1,200"',
        "eeg/c.edf,s,B,,,x",
    ]
    with pytest.raises(BadInput) as caught:
        cohort(folder, "\n".join(rows))
    for fault in (
        "has 9 faults",
        "row 5: there is no file 'gone.edf'",
        "row 6: the subject is missing",
        "row 6: the label is missing",
        "row 7: 'eeg' is a folder",
        "row 8: subject 's1' is 'B' here but 'A' in row 3",
        "row 9: the start, 'soon'",
        "row 10: the stop (3 s) must come after",
        "row 11: the start, '1,200'",
        "row 12: it has 6 cells",
    ):
        assert fault in str(caught.value)


def test_letter_case_makes_no_second_class_and_a_repeated_row_counts_once(folder, caplog):
    entries = cohort(folder, "path,subject,label\neeg/c.edf,a,Ill\neeg/Юг.edf,b,ill\neeg/Юг.edf,b,ill\n")
    assert [entry.label for entry in entries] == ["ill", "ill"]
    assert "one class" in caplog.text and "row 4 repeats the recording of row 3" in caplog.text


def test_rows_of_units_and_totals_and_stray_marks_change_nothing(folder):
    text = "path;subject;label;stop\n-;-;-;s\neeg/c.edf;a;ill;1.200,5\neeg/Юг.edf;b;ｉｌｌ.;９０\nTotal;;;1290,5\n"
    assert [(entry.label, entry.selection.stop) for entry in cohort(folder, text)] == [("ill", 1200.5), ("ill", 90)]
    with pytest.raises(BadInput, match="#REF!"):
        cohort(folder, text.replace("９０", "#REF!"))


def test_one_stray_byte_does_not_garble_utf8(folder):
    (folder / "t.csv").write_bytes("path,subject,label,note\neeg/c.edf,Иванов,ill,".encode() + b"\xe9\n")
    assert read_cohort(folder / "t.csv")[0].subject == "Иванов"


@pytest.mark.parametrize("heading", ["site", "Site_ID", "CENTRE"])
def test_sites(folder, heading):
    text = f"path,subject,label,{heading}\neeg/c.edf,a,A,Oslo\neeg/Юг.edf,b,B,Oslo\neeg/a  1.edf,c,C, oslo\n"
    assert [(entry.site, entry.extras) for entry in cohort(folder, text)] == [("Oslo", {})] * 3
    assert [entry.site for entry in cohort(folder, text.lower().replace("oslo", "n/a"))] == [None] * 3
    assert [entry.site for entry in cohort(folder, text + "eeg/c.edf,d,D,", classes=["A"])] == ["Oslo"]
    for row, fault in (("d,A,", "row 5: the site is missing, though row 2"), ("a,A,Rome", "row 5: .* Keep one site")):
        with pytest.raises(BadInput, match=fault):
            cohort(folder, f"{text}eeg/c.edf,{row}")


def test_a_list_of_records_is_a_cohort_once_it_has_labels(folder):
    names = ["=1+1", "-", "+49", "'@a", "O'Neil", "#4", "NA", "total", 'a;"b", c', "two  spaces", "007", "\tЮг"]

    def table(label):
        text = io.StringIO()
        rows = [["eeg/c.edf", as_text(name), label, "2025-03-01 09:30:00", 61.5] for name in names]
        csv.writer(text).writerows([["path", "subject", "label", "start", "seconds"], *rows])
        return text.getvalue()

    entries = cohort(folder, table("ill"), "utf-8-sig")
    assert [(entry.subject, entry.selection) for entry in entries] == [(name, Selection()) for name in names]
    with pytest.raises(BadInput, match=r"no labels yet\. Write each row's class in the column 'label'"):
        cohort(folder, table(""))


def test_label_and_classes(folder, caplog):
    caplog.set_level(logging.INFO)
    text = "path,subject,Group,site\neeg/c.edf,a,A,x\neeg/Юг.edf,b,C,y\ngone.edf,c,F,z\n"
    assert [entry.label for entry in cohort(folder, text, classes=["a", "C"])] == ["A", "C"]
    assert "column 'Group'" in caplog.text
    assert [entry.label for entry in cohort(folder, text, label="SITE", classes=["y"])] == ["y"]
    for options, message in (({"label": "sight"}, "Did you mean 'site'"), ({"classes": ["A", "Q"]}, "no class 'Q'")):
        with pytest.raises(BadInput, match=message):
            cohort(folder, text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("path,subject,label\n", "lists no recordings"),
        ("eeg/c.edf,a,A\n", "no 'path' or 'subject' column"),
        ("path,subject,group,diagnosis\n", "--label: diagnosis, group"),
        ("path,subject,label,Label\n", "2 columns named"),
        ("PK\3\4 and so on", "not a readable .xlsx"),
        ("path,subject,label\n" + "a,b,c\n" * 51, "past the limit"),
        ("path,subject,label" + ",x" * 1000, "past the limit"),
        ("x" * 20_000, "the limit for a table"),
    ],
    ids=range(9),
)
def test_tables_that_cannot_be_used(folder, monkeypatch, text, message):
    monkeypatch.setattr(tables, "MAX_ROWS", 50)
    monkeypatch.setattr(tables, "MAX_BYTES", 10_000)
    with pytest.raises(BadInput, match=message):
        cohort(folder, text)


@given(st.binary(max_size=60) | st.text('a,;"\n\\:#~\0', max_size=30).map(str.encode))
def test_no_table_crashes(folder, junk):
    (folder / "junk.csv").write_bytes(b"path,subject,label\ngone.edf,a,A\n" + junk)
    with pytest.raises(BadInput, match=r"junk\.csv"):
        read_cohort(folder / "junk.csv")


def test_a_list_from_python(folder):
    assert plain(read_cohort([(str(folder / "eeg/c.edf"), 7, 1)]), folder) == [("eeg/c.edf", "7", "1")]
    with pytest.raises(BadInput, match=r"item 1: there is no file(.|\n)*item 2: it is not"):
        read_cohort([("gone.edf", "a", "A"), "b.edf"])


def test_the_real_cohorts_are_read_unedited(data, caplog):
    sizes = {
        "depression/cohort.csv": {"healthy": 26, "depressed": 30},
        "dementia": {"A": 36, "F": 23, "C": 29},
        "schizophrenia": {"norm": 39, "sch": 45},
    }
    for name, counts in sizes.items():
        assert Counter(entry.label for entry in read_cohort(data / name)) == counts
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    ("stored", "shown_as"), [((2, 30), "h:mm"), ((2, 30), "HH:MM"), ((0, 2, 30), "mm:ss"), ((0, 2, 30), "h:mm:ss")]
)
def test_a_time_in_xlsx_is_read_as_it_is_shown(folder, stored, shown_as):
    book = openpyxl.Workbook()
    for row in (["path", "subject", "label", "start", "stop"], ["eeg/c.edf", "s", "A", None, datetime.time(*stored)]):
        book.active.append(row)
    book.active["E2"].number_format = shown_as
    book.save(folder / "table.xlsx")
    assert read_cohort(folder / "table.xlsx")[0].selection.stop == 150


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("last_note", ["", '"short'])
def test_a_stray_quotation_mark_hides_no_rows(folder, separator, last_note):
    text = 'path,subject,label,notes\neeg/c.edf,s1,A,"tall{}\neeg/c.edf,s2,B,\neeg/c.edf,s3,B,{}\n'
    with pytest.raises(BadInput, match="stray quotation mark, perhaps in row 2"):
        cohort(folder, text.format("", last_note).replace(",", separator))
    assert len(cohort(folder, text.format('\nand thin"', "").replace(",", separator))) == 3
