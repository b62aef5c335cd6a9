import json

import pytest

import quayflow as qf
from tests.support import ROOT

CLEAN = ROOT / "tests" / "joblists" / "clean.csv"


def test_convert_writes_the_layout_in_full_with_what_the_flags_say(cli, tmp_path):
    (tmp_path / "moves.csv").write_text("Art,QC,Block\n0,1,2\n")
    flags = (
        "--layout small --agvs 2 --column type=Art --move-type 0=export --speed 4 --loaded-kw 3 --empty-kw 1"
    )
    flags += " --idle-kw 0.5 --waiting --balance none --objective makespan --json"
    status, out, err = cli("convert", tmp_path / "moves.csv", *flags.split(), "-o", tmp_path / "i.json")
    instance = qf.read(tmp_path / "i.json")
    assert (status, json.loads(out)["jobs"]) == (0, 1)
    assert "type='Art'" in err
    assert instance.jobs == (qf.Job("C1", "Y2", "QC1"),)
    assert (instance.fleet, instance.rules) == (qf.Fleet(2, 4, 3, 1, 0.5), qf.Rules("none", True, "makespan"))
    assert len(json.loads((tmp_path / "i.json").read_text())["layout"]["nodes"]) == 14


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "needs --layout (xiamen, small, ring-N or a file) and --agvs"),
        ("--layout xiamen --agvs 0", "at least one AGV"),
        ("--layout xiamen --agvs 1 --speed nan", "speed_mps"),
        ("--layout xiamen --agvs 1 --column pickup", "ROLE=NAME"),
    ],
)
def test_bad_input_is_one_message_and_keeps_the_old_file(cli, tmp_path, flags, message):
    (output := tmp_path / "i.json").write_text("old")
    status, _, err = cli("convert", CLEAN, *flags.split(), "-o", output)
    assert (status, err.count("\n"), output.read_text()) == (2, 1, "old")
    assert message in err


def test_convert_does_not_overwrite_its_layout(cli, tmp_path):
    (layout := tmp_path / "plant.json").write_text('{"layout": "xiamen"}')
    status, _, _ = cli("convert", CLEAN, "--layout", layout, "--agvs", 1, "-o", layout)
    assert (status, layout.read_text()) == (2, '{"layout": "xiamen"}')
