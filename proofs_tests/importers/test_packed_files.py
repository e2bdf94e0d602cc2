"""Compressed files, workbooks, and the rows of units and totals in tables."""

import bz2
import gzip
import io
import lzma
import random
import tracemalloc
import zipfile
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest

import lambdastar as ls
from lambdastar.base.files import read_bytes
from lambdastar.cli.main import run

TOOLS = Path(__file__).parent / "tools"
LINKS = "from,to,capacity\nA,B,40\nB,C,20\n"
HEADER = ["from", "to", "capacity"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content, name="file"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def imported(content, **options):
    return ls.import_network(saved(content), interference="2-hop", **options)


def capacities(content, **options):
    links = imported(content, **options).scenario.links
    return {link.source + link.target: link.capacity for link in links if link.source < link.target}


def rates(traffic, links=LINKS):
    scenario = imported(links, unit="Mbit/s", traffic=saved(traffic, "traffic")).scenario
    return {" ".join(flow.route): flow.rate for flow in scenario.flows}


def zipped(parts, compression=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", compression) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def cell(value):
    if not isinstance(value, str):
        return f"<c><v>{value!r}</v></c>"
    return value if value.startswith("<c") else f'<c t="inlineStr"><is><t>{value}</t></is></c>'


def parts_of(after="", shared="<sst/>", **sheets):
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{title}" r:id="{title}"/>' for title in sheets)
    places = "".join(f'<Relationship Id="{n}" Type="{kind}/worksheet" Target="worksheets/{n}.xml"/>' for n in sheets)
    parts = {
        "_rels/.rels": f'<Relationships><Relationship Id="b" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
        "</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{places}</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
        "xl/sharedStrings.xml": shared,
    }
    for title, rows in sheets.items():
        body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
        parts[f"xl/worksheets/{title}.xml"] = f"<worksheet><sheetData>{body}</sheetData>{after}</worksheet>"
    return parts


def workbook(**parts):
    return zipped(parts_of(**parts))


def test_the_compressed_trace_and_the_workbook_of_the_tools():
    trace = ls.import_network(TOOLS / "trace.k7.gz", interference="2-hop").scenario
    assert (len(trace.nodes), len({frozenset((link.source, link.target)) for link in trace.links})) == (3, 2)
    book = ls.import_network(TOOLS / "links.xlsx", interference="2-hop").scenario
    assert len(book.nodes) == 4
    assert {(link.capacity, link.wired) for link in book.links} == {(40, False), (25.5, False), (1000, True)}


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_told_by_content_and_damage_is_named(compress):
    packed = compress(LINKS.encode())
    assert capacities(packed) == {"AB": 40, "BC": 20}
    assert rates(compress(b"from,to,rate\nA,B,2\n")) == {"A->B": 2}
    with pytest.raises(ls.InputError, match="cut off or damaged"):
        imported(packed[:-5])


def test_standard_input_may_be_compressed(monkeypatch):
    packed = gzip.compress(ls.format_scenario(ls.example("relay")).encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert ls.read_scenario("-") == ls.example("relay")


def test_a_file_is_not_inflated_past_the_limit():
    saved(gzip.compress(bytes(2**20)) * 500)
    tracemalloc.start()
    with pytest.raises(ls.LimitError, match="unpacked, the file is larger than the limit of 1 MiB"):
        read_bytes("file", 2**20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 2**20


def test_what_is_written_under_a_compressed_name_is_compressed():
    for _ in range(2):
        assert run(["import", saved(LINKS), "--interference", "2-hop", "-o", "out.json.gz"]) == 0
    assert gzip.decompress(Path("out.json.gz").read_bytes()).startswith(b"{")
    other = saved(gzip.compress(LINKS.encode()), "other.gz")
    assert run(["import", "file", "--interference", "2-hop", "-o", other]) == 2
    assert read_bytes(other) == LINKS.encode()


@pytest.mark.parametrize("name", ["runs.csv", "runs.csv.gz"])
def test_a_compressed_sweep_file_keeps_its_rows_at_every_moment(name):
    settings = {"slots": 20, "jobs": 1}
    ls.sweep(ls.example("relay"), ["bp"], loads=[0.5], output="first.csv", **settings)
    saved(gzip.compress(Path("first.csv").read_bytes()), name)
    seen = []

    def look(*progress):
        seen.append({row.load for row in ls.read_sweep(name)})

    ls.sweep(ls.example("relay"), ["bp"], loads=[0.7], output=name, progress=look, **settings)
    assert seen[-1] == {0.5, 0.7}
    assert Path(name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


def test_cells_are_read_as_a_person_sees_them():
    rows = [HEADER, [7.0, 8, 0.1 + 0.2], [8, 9, 1.234], [9, "X", "2,5"], ["X", "Y", "<c><f>2*20</f><v>40</v></c>"]]
    expected = {"78": Fraction(3, 10), "89": Fraction("1.234"), "9X": 2.5, "XY": 40}
    assert capacities(workbook(S=rows)) == capacities(workbook(S=rows), decimal=",") == expected
    assert capacities(workbook(S=[HEADER, ['<c s="1"><v>43831.5</v></c>', "B", 1]])) == {"2020-01-01T12:00:00B": 1}


def test_merged_cells_hold_for_all_their_rows():
    merged = '<mergeCells><mergeCell ref="A1:A2"/><mergeCell ref="B1:B2"/><mergeCell ref="C3:C4"/></mergeCells>'
    book = workbook(S=[HEADER, ["", "", "kbit/s"], ["A", "B", 5000], ["B", "C"]], after=merged)
    assert capacities(book, unit="Mbit/s") == {"AB": 5, "BC": 5}


def test_the_sheet_is_the_one_with_such_a_table_or_with_the_title():
    links, flows = [HEADER, ["A", "B", 4]], [["from", "to", "rate"], ["A", "B", 2]]
    assert "read the sheet file[Mesh]" in imported(workbook(Notes=[["by", "me"]], Mesh=links, Empty=[])).account
    both = workbook(Traffic=flows, Links=links)
    assert rates(both, links=both) == {"A->B": 2}
    assert capacities(LINKS, capacity_file=saved(both, "listed")) == {"AB": 4, "BC": 20}


LONG_TEXT = f"<sst><si><t>{'x' * 30_000}</t></si></sst>"
FAULTS = {
    "which of the sheets 'Old', 'New'": workbook(Old=[HEADER, ["A", "B", 1]], New=[HEADER, ["A", "B", 2]]),
    r"file\[S\]:5: .*#DIV/0!": workbook(
        S=[[], HEADER, ["A\nA", "B", 1], [], ["B", "C", '<c t="e"><v>#DIV/0!</v></c>']]
    ),
    "row 2, column 3 .* no saved result": workbook(S=[HEADER, ["A", "B", "<c><f>2*20</f><v/></c>"]]),
    "workbook is empty": workbook(S=[]),
    "no .xlsx workbook": zipped({"links.csv": LINKS}),
    "too many cells": workbook(S=[HEADER, ['<c r="XFD1048576"><v>1</v></c>']]),
    "too many characters": workbook(S=[['<c t="s"><v>0</v></c>'] * 3000], shared=LONG_TEXT),
    "too many texts": workbook(S=[HEADER], shared='<sst uniqueCount="99999999999"/>'),
    "DOCTYPE": workbook(S=[HEADER], shared='<!DOCTYPE sst [<!ENTITY a "b">]><sst/>'),
    "levels of nesting": workbook(S=[HEADER], after="<a>" * 100),
    "compressed in this way": zipped(parts_of(S=[HEADER]), zipfile.ZIP_BZIP2),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_faulty_workbook_is_refused_with_the_cause(cause):
    with pytest.raises(ls.InputError, match=cause):
        imported(FAULTS[cause])


def test_the_limit_on_size_holds_for_an_unpacked_workbook(monkeypatch):
    monkeypatch.setattr("lambdastar.base.limits.FILE_BYTES", 20_000)
    with pytest.raises(ls.LimitError, match="too many unpacked bytes"):
        imported(workbook(S=[HEADER], shared=LONG_TEXT))


def test_mutated_archives_give_a_scenario_or_our_error():
    rng = random.Random(0)

    def mutated(data, alphabet=range(256)):
        at = rng.randrange(len(data))
        return data[:at] + bytes(rng.choices(alphabet, k=rng.randrange(3))) + data[at + 1 :]

    parts = parts_of(S=[HEADER, ["A", "B", '<c r="C2" s="0"><v>1.5</v></c>']])
    for _ in range(100):
        name = rng.choice(list(parts))
        inside = zipped(parts | {name: mutated(parts[name].encode(), b'09AZ-e"<')})
        for content in (inside, mutated(zipped(parts)), mutated(gzip.compress(LINKS.encode(), mtime=0))):
            with suppress(ls.InputError):
                assert imported(content).scenario.links


@pytest.mark.parametrize("units", [",,kbit/s,%", "Unit,-,[kbps],(%)", "[id],[id],in kbit/s,%"])
@pytest.mark.parametrize("total", ["Total,,3000,", ",Summe:,3000,", "SUM,-,3000,70", ",,3000,total"])
def test_units_and_totals_in_a_list_of_links(units, total):
    found = imported(f"from,to,capacity,pdr\n{units}\nA,Total,2000,50\nTotal,Sum,1000,1\n{total}\n")
    assert found.scenario.unit == "kbit/s"
    assert {(link.capacity, link.delivery * 100) for link in found.scenario.links} == {(2000, 50), (1000, 1)}
    assert {"read the units in file:2", "dropped the totals in file:5"} <= set(found.account)


def test_nodes_may_be_called_like_units_but_two_units_must_agree():
    assert capacities("from,to,capacity,note\nm,s,1,km\n") == {"ms": 1}
    with pytest.raises(ls.InputError, match=r"file:2: .* has the unit 'kbit/s' too"):
        imported("from,to,capacity (Mbit/s)\n,,kbit/s\nA,B,1\n")


@pytest.mark.parametrize(
    "traffic",
    [
        "from,to,rate\n,,kbit/s\nA,B,2000\nB,A,500\nTotal,,2500\n",
        ",A,B,Total\n,kbit/s,kbit/s,kbit/s\nA,,2000,2000\nB,500,,500\nTotal,500,2000,2500\n",
    ],
)
def test_units_and_totals_in_traffic(traffic):
    assert rates(traffic) == {"A->B": 2, "B->A": 0.5}


def test_a_matrix_keeps_a_node_called_total():
    assert rates(",A,Total\nA,,2\nTotal,3,\n", links="from,to,capacity\nA,Total,9\n") == {"A->Total": 2, "Total->A": 3}


@pytest.mark.parametrize(
    "listed", ["from,to,capacity\n,,Gbit/s\nA,B,1\nTotal,,1\n", "link,capacity\n,Gbit/s\nA->B,1\nTotal,1\n"]
)
def test_units_and_totals_in_a_capacity_file(listed):
    assert capacities(LINKS, unit="Mbit/s", capacity_file=saved(listed, "listed")) == {"AB": 1000, "BC": 20}


def test_a_row_of_units_may_have_only_dashes():
    assert capacities("from,to,capacity\n,,-\nA,B,2\n") == {"AB": 2}
