"""Past a limit, the refusal is quick and takes little memory."""

import io
import struct
import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from chancehull import InputError, read_table
from chancehull.io import limits

CAPPED = """
import resource, sys
from chancehull import InputError, read_table
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for path in sys.argv[1:]:
    try:
        print(read_table(path))
    except InputError as error:
        print(error)
"""
OPEN_DOCUMENT = """<?xml version="1.0"?><office:document-content xmlns:office="o" xmlns:table="t"><office:body>
<office:spreadsheet><table:table table:name="towns">{}</table:table></office:spreadsheet></office:body>
</office:document-content>"""


def save_workbook(path, last_cell):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[last_cell] = 1
    book.save(path)


def save_open_document(path, rows):
    """Each row is its number of repeats, and cells that are a value and a number of repeats."""

    def cell(value, repeats):
        content = "" if value is None else f'office:value-type="float" office:value="{value}"'
        return f'<table:table-cell table:number-columns-repeated="{repeats}" {content}/>'

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}">{"".join(cell(*c) for c in cells)}</table:table-row>'
        for repeats, cells in rows
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", OPEN_DOCUMENT.format(body))


def save_shared_text(path, size, cells):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>x</t></si><si><t>{'a' * size}</t></si></sst>")
        archive.writestr("xl/worksheets/sheet1.xml", '<c t="s"><v>1</v></c>' * cells)


def declare_sizes(path, size):
    data = bytearray(path.read_bytes())
    start = 0
    while (start := data.find(b"PK\x01\x02", start + 1)) > 0:
        data[start + 24 : start + 28] = struct.pack("<I", size)
    path.write_bytes(data)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_refusals_under_a_cap_on_memory_and_time(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    (tmp_path / "long.csv").write_bytes(b"x,y\n" + b"\n" * limits.ROWS)
    (tmp_path / "wide.csv").write_bytes(b"1," * 500_000)
    (tmp_path / "deep.json").write_bytes(b'{"type":' + b"[" * 5_000_000)
    save_workbook(tmp_path / "sparse.xlsx", "XFD1048576")
    for name, size in (("swollen.xlsx", 2**31), ("understated.xlsx", 10)):
        save_workbook(tmp_path / name, "B2")
        declare_sizes(tmp_path / name, size)
    save_open_document(tmp_path / "repeated.ods", [(90_000, [(1, 1000)])])
    save_shared_text(tmp_path / "wordy.xlsx", 30_000, 40_000)
    with zipfile.ZipFile(tmp_path / "wordy.ods", "w") as archive:
        cell = f'<table:table-cell office:value-type="string"><text:p>{"a" * 30_000}</text:p></table:table-cell>'
        row = f'<table:table-row table:number-rows-repeated="40000">{cell}</table:table-row>'
        archive.writestr("content.xml", OPEN_DOCUMENT.format(row))
    expected = {
        "wordy.xlsx": "bytes of text in its cells",
        "wordy.ods": "bytes of text in its cells",
        "huge.csv": "limit of 4,294,967,296 bytes",
        "long.csv": "limit of 50,000,000 rows",
        "wide.csv": "limit of 16,384 columns",
        "deep.json": "limit of 100 levels",
        "sparse.xlsx": "limit of 50,000,000 cells",
        "swollen.xlsx": "bytes when unpacked",
        "understated.xlsx": "cannot be read",
        "repeated.ods": "limit of 50,000,000 cells",
    }
    run = subprocess.run([sys.executable, "-c", CAPPED, *expected], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for line, message in zip(run.stdout.splitlines(), expected.values(), strict=True):
        assert message in line


def test_the_empty_margin_of_an_open_document_does_not_count(tmp_path):
    rows = [(2, [(1, 1), (2, 1), (None, 16_000)]), (1_000_000, [(None, 16_002)])]
    save_open_document(tmp_path / "towns.ods", rows)
    assert read_table(tmp_path / "towns.ods").scenarios.points.tolist() == [[1, 2], [1, 2]]


def test_a_pipe_is_counted_as_it_comes(monkeypatch):
    class Endless:
        def read(self, size):
            return b"1,2\n" * 1000

    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="limit of 100,000 bytes"):
        read_table(Endless())


def test_parquet_is_judged_by_its_footer(monkeypatch):
    stream = io.BytesIO()
    pq.write_table(pa.table({"x": [0.0] * 101}), stream)
    monkeypatch.setattr(limits, "ROWS", 100)
    with pytest.raises(InputError, match="limit of 100 rows"):
        read_table(io.BytesIO(stream.getvalue()))


def test_brackets_in_json_text_are_not_nesting():
    name = '\\\\\\"' + "[" * 500
    feature = f'{{"type":"Feature","properties":{{"name":"{name}"}},"geometry":{{"type":"Point","coordinates":[1,2]}}}}'
    assert read_table(io.StringIO(feature)).name(0).endswith("[" * 500)
