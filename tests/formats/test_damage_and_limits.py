import subprocess
import sys
import zipfile

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quayflow as qf
from quayflow.formats.files.table_file import write_table
from quayflow.formats.layouts.reading import read_layout
from tests.formats.test_fleet_managers import LIF, MODEL
from tests.support import CASES, ROOT

LISTS = ROOT / "tests" / "joblists"


def read_jobs(path):
    return qf.read(path, layout="xiamen", agvs=2)


def graphml():
    graph = nx.DiGraph([("a", "b", {"length": 1.5, "capacity": 2, "oneway": True})])
    return "\n".join(nx.generate_graphml(graph)).encode()


SAMPLES = {
    "padded": (read_jobs, (LISTS / "padded.csv").read_bytes()),
    "utf-16": (read_jobs, (LISTS / "numbered.tsv").read_bytes()),
    "times": (read_jobs, b"from,to,seq,release,due\nQC1,Y1,1,2025-03-14 08:00,14/03/2025 9:00 PM\n"),
    "instance": (qf.read, (CASES / "single-file.json").read_bytes()),
    "plan": (qf.read_plan, b'{"gap":0,"vehicles":[{"steps":[{"action":"wait","start_s":0,"end_s":1}]}]}'),
    "places": (read_layout, (LISTS / "stations-mm.csv").read_bytes()),
    "lanes": (read_layout, b"from,to,length,capacity,two-way\na,b,1.5,2,yes\nb,c,7,,no\n"),
    "matrix": (read_layout, b"km,A,B,C\nA,0,1.5,2\nB,3,0,inf\nC,0,6,0\n"),
    "closures": (read_layout, b"from,to,length,speed,only,closed\na,b,1,[1;2],empty,1-2;3-4\na,b,2,0,,no\n"),
    "work": (read_jobs, b"from,to,seq,ready (mm:ss),crane_s,vehicles\nQC1,Y1,Q_1,1:30,0:01:30,AGV1;2\n"),
    "graphml": (read_layout, graphml()),
    "lif": (read_layout, LIF.encode()),
    "opentcs": (read_layout, MODEL.format(version="7.0.0", x="positionX", y="positionY").encode()),
}
SPLINTERS = st.sampled_from([b"", b"-", b"0", b"e999", b'"', b",", b"\n", b"null", b"[]", "²".encode()])
DAMAGE = st.lists(
    st.tuples(st.integers(0, 10**5), st.integers(0, 4), SPLINTERS | st.binary(max_size=2)),
    min_size=1,
    max_size=2,
)


def assert_read_or_refused(read, path, content, damage):
    data = bytearray(content)
    for place, length, splinter in damage:
        data[place % len(data) : place % len(data) + length] = splinter
    path.write_bytes(data)
    try:
        assert isinstance(read(path), qf.Instance | qf.Layout | qf.Plan)
    except qf.InputError as error:
        assert str(error).startswith(f"{path}: ")


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=100)
@given(damage=DAMAGE)
def test_a_damaged_file_gives_our_error(tmp_path, name, damage):
    read, content = SAMPLES[name]
    assert_read_or_refused(read, tmp_path / "damaged", content, damage)


@settings(max_examples=12)
@given(damage=DAMAGE)
def test_a_damaged_workbook_gives_our_error(tmp_path, damage):
    write_table(tmp_path / "new.xlsx", ["from", "to"], [["QC1", "Y1"]])
    for path in tmp_path / "new.xlsx", LISTS / "old.xls":
        assert_read_or_refused(read_jobs, tmp_path / "damaged", path.read_bytes(), damage)


def too_long(path):
    with path.open("wb") as file:
        file.truncate(200_000_001)


def too_long_unpacked(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped,
        zipped.open("a", "w") as part,
    ):
        for _ in range(201):
            part.write(bytes(1_000_000))


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
TOO_MUCH = {
    "bytes are more than the limit of 200,000,000": too_long,
    "once unpacked": too_long_unpacked,
    "more rows than the limit": lambda path: path.write_text("from,to,length\n" + "a,b,1\n" * 3_000_000),
    "nodes are more than": lambda path: path.write_text('{"nodes": [' + "{}," * 100_000 + "{}]}"),
    "objects and lists": lambda path: path.write_text('{"a": [' + "[]," * 10_000_000 + "[]]}"),
    "nested more than": lambda path: path.write_text("<model>" + "<a>" * 1_000_000),
    "XML entities": lambda path: path.write_text(
        f'<!DOCTYPE m [<!ENTITY e0 "x">{ENTITIES}]><model>&e12;</model>'
    ),
}
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (400_000_000, 400_000_000))
from quayflow.errors import InputError
from quayflow.formats.layouts.reading import read_layout
for path in sys.argv[1:]:
    try:
        read_layout(path)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_files_past_a_limit_are_refused_under_a_memory_cap(tmp_path):
    paths = [tmp_path / str(number) for number in range(len(TOO_MUCH))]
    for path, write in zip(paths, TOO_MUCH.values(), strict=True):
        write(path)
    result = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, cwd=ROOT)
    assert result.stderr == ""
    for line, cause in zip(result.stdout.splitlines(), TOO_MUCH, strict=True):
        assert cause in line


def test_too_many_agvs():
    with pytest.raises(qf.InputError, match="10,001 AGVs are more than the limit of 10,000"):
        qf.read(LISTS / "clean.csv", layout="xiamen", agvs=10_001)
