import json
import re

import pytest

import lpccgen
from tests import oracle
from tests.cli.strict import strict_json
from tests.support import ROOT, reference

SUITE = '[[family]]\nkind = "cmkpc"\nn = 12\nm = 2\ndensity = [0.2, 0.6]\ncount = 3\n'
BATTERY = ROOT / "examples/battery.lp"


def table(printed):
    """The rows under the header and its rule."""
    return [re.split(r" {2,}", line) for line in printed.split("\n\n")[0].splitlines()[2:]]


def test_a_set_gets_a_line_for_each_group(cli, save):
    rows = table(cli("inspect", save(SUITE, "set.toml"), BATTERY).out)
    assert len(rows) == 3
    for row, density in zip(rows, (0.2, 0.6), strict=False):
        drawn = [lpccgen.draw("cmkpc", n=12, m=2, density=density, seed=seed) for seed in range(3)]
        conflicts = [len(instance.conflicts) for instance in drawn]
        assert row[1:4] == ["3", "12", "2"]
        assert row[5] == f"{min(conflicts)}-{max(conflicts)}"
    assert rows[2] == ["battery", "1", "18", "6", "23", "6", "mip", "er-vc-cuts"]


@pytest.mark.slow
def test_the_paper_s_suite_has_the_26_rows_of_its_tables(cli):
    printed = cli("inspect", ROOT / "examples/paper.toml").out
    assert [int(row[1]) for row in table(printed)] == [10] * 23 + [25] * 3
    assert "305 instances in 26 groups" in printed


def test_two_models_of_one_name_keep_their_own_lines(cli, save):
    other = save(BATTERY.read_text().replace(" one_way20:", "\\"), "battery.lp")
    assert [row[5] for row in table(cli("inspect", BATTERY, other).out)] == ["6", "5"]


def test_detail_is_what_each_instance_gets_alone(cli):
    alone = [cli("inspect", path).out for path in (BATTERY, reference("figure1"))]
    assert "T0 = {discharge00} against {charge00}" in alone[0]
    assert cli("inspect", BATTERY, reference("figure1"), "--detail").out == "\n".join(alone)


def test_json_has_a_line_for_each_instance_with_the_sizes_of_its_files(cli, save, out):
    suite, variants = save(SUITE, "set.toml"), ("lp", "mip", "er-ee", "er-vc")
    records = [strict_json(line) for line in cli("inspect", suite, "--json").out.splitlines()]
    assert len({record["instance"] for record in records}) == 6
    assert len({record["group"] for record in records}) == 2
    lpccgen.generate(suite, out, variant=variants, format="mps", jobs=1)
    for record in records:
        assert record["graph"]["edges"] == record["conflicts"]
        for variant in variants:
            read = oracle.read_by_highs(out / variant / f"{record['instance']}.mps")
            size = [record["variants"][variant][key] for key in ("rows", "columns", "nonzeros")]
            assert size == [read.getNumRow(), read.getNumCol(), read.getNumNz()]


def test_json_stays_alone_beside_a_picture_and_tells_what_cannot_be_built(cli, save, tmp_path):
    model = {"name": 'é "x"', "sense": "min", "variables": {"a": {}, "b": {}}, "conflicts": [["a", "b"]]}
    printed = cli("inspect", save(json.dumps(model), "m.json"), "--json", "--draw", tmp_path / "g.svg").out
    record = strict_json(printed)
    assert printed.isascii() and (tmp_path / "g.svg").exists()
    assert (record["instance"], record["without_bounds"]) == ('é "x"', 2)
    assert record["variants"]["mip"]["rows"] is None and "bound" in record["variants"]["mip"]["note"]
    assert record["to_solve"]["variant"] == "sos1"


def test_a_refusal_prints_no_json(cli, tmp_path):
    assert cli("inspect", BATTERY, tmp_path / "missing.lp", "--json", status=2).out == ""
