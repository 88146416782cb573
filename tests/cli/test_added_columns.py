"""Columns that an encoding added stay out of solutions, which are judged rightly without them."""

import json

import pytest

import lpccgen
from lpccgen.folder import stored
from lpccgen.folder.folder import Folder
from tests.support import DATA, near

INDICATOR = DATA / "sources" / "mof" / "indicator.mof.json"
COMPLEMENTS = DATA / "sources" / "mof" / "complements.mof.json"
OWN = ["x", "y", "open", "fast"]


def test_solve_gives_added_columns_only_when_asked(cli):
    instance = lpccgen.read(INDICATOR)
    assert list(json.loads(cli("solve", INDICATOR, "--json").out)["values"]) == OWN
    assert (
        tuple(json.loads(cli("solve", INDICATOR, "--json", "--all-columns").out)["values"])
        == instance.variables
    )
    for model in (instance, lpccgen.formulate(instance, "lp")):
        assert list(lpccgen.solve(model).values) == OWN
        assert tuple(lpccgen.solve(model, all_columns=True).values) == instance.variables


@pytest.mark.parametrize("suffix", ["json", "csv", "sol"])
@pytest.mark.parametrize("flags", [[], ["--all-columns"]])
def test_a_saved_solution_is_read_back(cli, out, tmp_path, suffix, flags):
    instance, path = lpccgen.read(COMPLEMENTS), tmp_path / f"best.{suffix}"
    lpccgen.generate(instance, out=out, variant="lp", jobs=1)
    cli("solve", COMPLEMENTS, "--out", path, *flags)
    assert (instance.variables[-1] in path.read_text()) == bool(flags)
    assert (instance.variables[-1] in cli("solution", out, path, *flags).out) == bool(flags)
    result = lpccgen.read_solution(out, path, all_columns=True)
    assert (result.status, result.objective, tuple(result.values)) == (
        "feasible",
        near(-8.5),
        instance.variables,
    )


@pytest.mark.parametrize("scale", [1e-3, 1, 1e5])
def test_the_users_columns_alone_are_judged_within_their_digits(out, save, scale):
    """F = 3x - 7y + scale is complementary to x >= scale / 3."""
    terms = [(1, "x", 3), (1, "y", -7), (2, "x", 1)]
    function = {
        "type": "VectorAffineFunction",
        "terms": [{"output_index": k, "scalar_term": {"variable": v, "coefficient": c}} for k, v, c in terms],
        "constants": [scale, 0],
    }
    table = {
        "version": {"major": 1, "minor": 7},
        "variables": [{"name": "x"}, {"name": "y"}],
        "objective": {"sense": "feasibility"},
        "constraints": [
            {"function": function, "set": {"type": "Complements", "dimension": 2}},
            {
                "function": {"type": "Variable", "name": "x"},
                "set": {"type": "GreaterThan", "lower": scale / 3},
            },
        ],
    }
    lpccgen.generate(save(json.dumps(table), "m.mof.json"), out=out, variant="lp", jobs=1)
    points = {
        (1 / 3, 1 / 7): True,
        (1 / 3, 3 / 7): False,
        (4 / 3, 5 / 7): True,
        (4 / 3, 0.7): False,
        (1 / 3, 0): True,
    }
    for point, holds in points.items():
        lines = (f"{name} {value * scale:.6g}\n" for name, value in zip("xy", point, strict=True) if value)
        result = lpccgen.read_solution(out, save("".join(lines), "s.txt"))
        assert (result.status, list(result.values)) == ("feasible" if holds else "violated", ["x", "y"]), (
            point
        )


def test_a_broken_indicator_is_named(cli, out, save):
    lpccgen.generate(INDICATOR, out=out, variant="lp", jobs=1)
    assert "row 'shut'" in cli("solution", out, save("x 1\nopen 0\n", "s.txt"), status=1).err


def test_the_folders_solution_keeps_added_values_apart(cli, out):
    cli("run", INDICATOR, "--out", out, "--variant", "lp", "--jobs", "1")
    path, entry = out / "solutions" / "indicator.json", Folder(out).instances["indicator"]
    record, instance = json.loads(path.read_text()), stored.load_instance(out, entry)
    assert (list(record["values"]), list(record["added"])) == (OWN, list(instance.variables[4:]))
    assert stored.load_solution(out, entry, instance) @ instance.objective == near(14)
    assert lpccgen.read_solution(out, path).status == "feasible"


def test_inspect_tells_the_encoding(cli):
    printed = cli("inspect", COMPLEMENTS).out
    assert "encoded: 3 complementarity conditions" in printed
    assert "6 added variables" in printed


def test_inspect_keeps_a_long_set_whole(cli, save):
    names = [f"w{j}" for j in range(3000)]
    bounds = "".join(f"{name} <= 1\n" for name in names)
    members = " ".join(f"{name}:{k + 1}" for k, name in enumerate(names))
    text = (
        f"max\nobj: {' + '.join(names)}\nst\nc: w0 + w1 <= 1\nbounds\n{bounds}sos\ns: S2:: {members}\nend\n"
    )
    printed = cli("inspect", save(text, "long.lp")).out
    assert "1 SOS2 set on 3,000 variables" in printed
    assert "not built, since one set alone has 4,495,501 edges" in printed
    assert [line.split()[0] for line in printed.splitlines() if " MB" in line or " kB" in line][:3] == [
        "lp",
        "mip",
        "sos1",
    ]
