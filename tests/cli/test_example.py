import itertools
import json
import shlex

import numpy as np
import pytest
from scipy.optimize import linprog

from lpccgen.api.examples import EXAMPLES
from tests.support import ROOT, near, objectives

HOURS = ("00", "04", "08", "12", "16", "20")
PRICES = np.array([30, 50, -40, -60, 90, 70])


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_list_has_every_file_and_writes_nothing(cli, tmp_path):
    listed = dict(line.split()[:2] for line in cli("example").out.split("\n\n")[0].splitlines())
    shipped = [*ROOT.glob("examples/*.toml"), *ROOT.glob("examples/*.lp")]
    assert listed == {path.stem: path.name for path in shipped}
    assert {"quickstart", "battery", "bilevel", "paper"} <= listed.keys()
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_written_and_its_next_command_works(name, cli, tmp_path):
    printed = cli("example", name).out
    [written] = tmp_path.iterdir()
    assert written.read_bytes() == (ROOT / "examples" / written.name).read_bytes()
    command = shlex.split(printed.split("Next, try: lpccgen ")[1])
    assert command[1] == written.name
    quick = ["--variant", "lp", "--format", "lp", "--jobs", 1] * (command[0] == "run")
    if name != "paper":  # test_inspect.py runs that one
        assert "warning" not in cli(*command, *quick).err


def test_an_edited_example_is_kept(cli, tmp_path):
    cli("example", "battery")
    assert "here already" in cli("example", "Battery.lp").out
    (tmp_path / "battery.lp").write_text("mine")
    assert "battery.lp: it exists and differs" in cli("example", "battery", status=2).err
    assert (tmp_path / "battery.lp").read_text() == "mine"


def test_a_folder_or_a_broken_link_of_that_name_is_kept(cli, tmp_path):
    (tmp_path / "battery.lp").mkdir()
    (tmp_path / "jobs.toml").symlink_to("elsewhere")
    for name in ("battery", "jobs"):
        assert "left as it is" in cli("example", name, status=2).err
    assert not (tmp_path / "elsewhere").exists()


@pytest.mark.parametrize(
    ("name", "mend"),
    [("batery", "did you mean 'battery'?"), ("../x", "use one of battery"), ("", "use one of")],
)
def test_an_unknown_name_gets_a_mend(name, mend, cli, tmp_path):
    assert mend in cli("example", name, status=2).err
    assert not any(tmp_path.iterdir())


def best_day(may_charge, may_discharge):
    """The battery as its comments tell it, with levels as running sums: the profit, and the trades."""
    so_far = np.tril(np.ones((6, 6)))
    levels = np.hstack([0.8 * so_far, -so_far])
    found = linprog(
        np.r_[PRICES, -PRICES],
        np.vstack([levels, -levels]),
        np.repeat([10, 0], 6),
        bounds=[(0, most) for most in np.r_[10 * may_charge, 8 * may_discharge]],
    )
    return -found.fun, found.x.tolist()


def test_the_battery_s_optimum_is_the_best_of_all_64_days(cli, out):
    optimum, trades = max(best_day(way, 1 - way) for way in np.array([*itertools.product([0, 1], repeat=6)]))
    claimed, cheating = best_day(np.ones(6), np.ones(6))
    assert (optimum, claimed) == near((1660, 1720))  # as the file's comment says
    assert np.minimum(cheating[:6], cheating[6:]).max() > 1

    cli("example", "battery")
    solved = cli("solve", "battery.lp", "--json")
    answer = json.loads(solved.out)
    assert answer["objective"] == near(optimum)
    assert [answer["values"][way + hour] for way in ("charge", "discharge") for hour in HOURS] == near(trades)
    [note] = cli("run", "battery.lp", "--jobs", 1).err.splitlines()
    assert solved.err == "" and "this run may take" in note
    assert objectives(out)["battery", "lp", "lp"] == near(claimed)
    assert objectives(out)["battery", "mip", "mps"] == near(optimum)
