"""Tables in zips, and the limits on archives."""

import io
import time
import zipfile

import pytest

from solvnest.errors import InputError
from solvnest.storage import archives
from solvnest.storage.source import Options, options_of, with_options
from tests.advice import advised_files

TABLE = b"maturity,rate\n1,0.02\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture
def write(tmp_path):
    def written(content, name="tables.zip"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return written


def content_of(path):
    with archives.unpacked(path) as copy:
        return copy.read_bytes()


def test_a_file_that_is_no_plain_zip_is_itself(write):
    for path in (write(TABLE, "a.csv"), write(zipped({"xl/workbook.xml": "<a/>"}), "a.xlsx")):
        with archives.unpacked(path) as same:
            assert same is path


def test_the_one_table_is_found_among_folders_documents_and_inner_zips(write):
    inner = zipped({"../../data/curve.csv": TABLE, "__MACOSX/._curve.csv": "x"})
    path = write(zipped({"notes.pdf": "x", "README.txt": "x", "2025/inner.zip": inner}))
    with archives.unpacked(with_options(path, Options(decimal=","))) as copy:
        assert copy.read_bytes() == TABLE
        assert f"{copy}" == f"{path} (2025/inner.zip/../../data/curve.csv)"
        assert options_of(copy).decimal == ","
    assert not copy.exists()


def test_of_several_tables_the_advised_one_is_read(write):
    path = write(zipped({"a/curve.csv": TABLE, "b/curve.csv": "other", "book.xlsx": "book"}))
    with pytest.raises(InputError, match="holds 3 tables") as error:
        content_of(path)
    (advice,) = advised_files(str(error.value))
    assert advice["file"] == path.name
    assert content_of(with_options(path, Options(sheet=advice["sheet"]))) == TABLE
    with archives.unpacked(with_options(path, Options(sheet="book.xlsx/Rates"))) as copy:
        assert (copy.read_bytes(), options_of(copy).sheet) == (b"book", "Rates")


def nested(levels):
    return zipped({"a.zip": nested(levels - 1)} if levels > 1 else {"a.csv": TABLE})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped({"a.csv": b"0" * 51_000_000}), "would unpack to 51 MB"),
        (lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")), "over 10,000 files"),
        (lambda: nested(4), "limit of 3 levels"),
        (lambda: zipped({"a.csv": TABLE}, zipfile.ZIP_BZIP2), "kind of compression"),
        (lambda: zipped({"a.csv": TABLE})[:-30], "cannot be opened"),
        (lambda: zipped({"a.csv": TABLE}, zipfile.ZIP_STORED).replace(b"0.02", b"0.03"), "CRC"),
        (lambda: zipped({}), "holds no table"),
    ],
)
def test_an_archive_past_a_limit_or_damaged_is_refused_at_once(write, make, cause):
    path = write(make())
    start = time.process_time()
    with pytest.raises(InputError, match=cause):
        content_of(path)
    assert time.process_time() - start < 1


def test_three_levels_of_zips_are_read(write):
    assert content_of(write(nested(3))) == TABLE
