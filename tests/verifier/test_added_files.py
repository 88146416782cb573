"""The user's own files. The instance is max 3 x + 2 e over x + e <= 5, x <= 2, e <= 4, with x and e in
conflict. Its optimum is 8, at e = 4, and its LP bound is 12. Our files call e x_e."""

import gzip

import pytest

import lpccgen
from lpccgen.api.adding import add
from tests.support import DATA, contents, objectives, record

BOX = "Bounds\n x <= 2\n x_e <= 4\n"
MIP = (
    f"Maximize\n obj: 3 x + 2 x_e\nSubject To\n a: x - 2 b <= 0\n c: x_e + 4 b <= 4\n{BOX}Binaries\n b\nEnd\n"
)
LP = f"Maximize\n obj: 3 x + 2 x_e\nSubject To\n r: 2 x + 2 x_e <= 10\n{BOX}End\n"
INDICATORS = MIP.replace("x - 2 b <= 0", "b = 0 -> x <= 0").replace("x_e + 4 b <= 4", "b = 1 -> x_e <= 0")
SOS = LP.replace("End", "SOS\n s: S1:: x:1 x_e:2\nEnd")
NEGATED = MIP.replace("Maximize\n obj: 3 x + 2", "Minimize\n obj: - 3 x - 2")
POINTS, SOLUTION, EXACT, BOUND = "keeps known points", "solution", "exact models agree", "bound holds"
# By label: the file, whether it is said to be exact, its value, and the checks that do not pass.
CASES = {
    "mip2": (MIP, True, 8, {}),
    "negated": (NEGATED, True, 8, {}),
    "indicators": (INDICATORS, True, 8, {}),
    "sos": (SOS, True, 8, {}),
    "relaxed": (LP, False, 12, {}),
    "renamed": (MIP.replace("x_e", "y"), True, 8, {POINTS: "skipped", SOLUTION: "skipped"}),
    "no-row": (LP.replace("<= 10", "<= 99"), False, 14, {SOLUTION: "warning"}),
    "loose": (LP, True, 12, {SOLUTION: "failed", EXACT: "failed"}),
    "tight": (MIP.replace("4 b <= 4", "2 b <= 2"), True, 6, {POINTS: "failed", EXACT: "failed"}),
    "bad-cut": (LP.replace("<= 10", "<= 4"), False, 6, {POINTS: "failed", BOUND: "failed"}),
    "hidden": (LP.replace("x_e", "y"), True, 12, {POINTS: "skipped", SOLUTION: "skipped", EXACT: "failed"}),
}


def generate(root, side=5):
    instance = lpccgen.Instance.from_arrays(
        name="shop", sense="max", variables=["x", "e"], objective=[3, 2], upper=[2, 4],
        matrix=[[1, 1]], row_upper=side, conflicts=[["x", "e"]],
    )  # fmt: skip
    lpccgen.generate(instance, root, variant="lp,mip", format="mps", jobs=1)
    return root


def written(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode())
    return path


@pytest.fixture
def out(tmp_path):
    return generate(tmp_path / "out")


@pytest.mark.slow
def test_right_files_pass_and_wrong_ones_fail_alone(out, tmp_path):
    for label, (text, exact, *_) in CASES.items():
        add(out, written(tmp_path / "shop.lp.gz", text), label=label, exact=exact)
    with pytest.warns(lpccgen.InputWarning, match="no-row"):
        lpccgen.verify(out, jobs=1)
    results, values = record(out, "results"), objectives(out)
    checks = [*results["checks"], *(check for result in results["results"] for check in result["checks"])]
    for label, (_, _, value, expected) in CASES.items():
        own = [check for check in checks if check["paths"] == [f"{label}/shop.lp.gz"]]
        assert {c["name"]: c["outcome"] for c in own if c["outcome"] != "passed"} == expected, label
        assert {POINTS, SOLUTION} <= {check["name"] for check in own}
        assert values["shop", label, "lp"] == pytest.approx(value)
    ours = [check for check in checks if any(path.startswith(("lp/", "mip/")) for path in check["paths"])]
    assert {check["outcome"] for check in ours} == {"passed"}
    assert [(optimum["objective"], optimum["proved"]) for optimum in results["optima"]] == [(8, True)]


@pytest.mark.slow
def test_a_solvers_tolerance_does_not_fail_a_right_file(tmp_path):
    lpccgen.generate(DATA / "answers/penalties.lp", tmp_path, variant="sos1", format="mps", jobs=1)
    add(tmp_path, tmp_path / "sos1/penalties.mps", label="mine", exact=True)
    lpccgen.verify(tmp_path, jobs=1)
    assert objectives(tmp_path)["penalties", "mine", "mps"] == pytest.approx(64.4234930448, rel=1e-7)


def test_a_refusal_adds_nothing(out, tmp_path):
    good = written(tmp_path / "shop.lp", MIP)
    written(out / "theirs/shop.lp", LP)
    lpccgen.generate(out / "instances/shop.json", out, variant="lp", label="ours", jobs=1)
    before = contents(out)
    for files, label, message in (
        ([good, written(tmp_path / "shoq.lp", MIP)], "mine", "did you mean 'shop'"),
        ([good, written(tmp_path / "shop.mps", "nonsense")], "mine", "shop.mps"),
        ([good, written(tmp_path / "shop.lp.gz", MIP)], "mine", "both for 'shop'"),
        ([out / "instances/shop.json"], "mine", "give an MPS or LP file"),
        ([tmp_path / "absent/shop.lp"], "mine", "shop.lp"),
        ([good], "theirs", "would be overwritten"),
        ([good], "ours", "already holds the variant lp"),
        ([good], "mip", "name of a variant"),
    ):
        with pytest.raises(lpccgen.InputError, match=message):
            add(out, files, label=label)
        assert contents(out) == before


def test_a_second_add_replaces_our_copy_but_keeps_the_users_original(out, tmp_path):
    add(out, written(tmp_path / "shop.lp.gz", LP), label="copied")
    add(out, written(tmp_path / "shop.lp", MIP), label="copied", exact=True)
    assert contents(out / "copied") == {"shop.lp": MIP.encode()}
    add(out, written(out / "placed/shop.lp", LP), label="placed")
    with pytest.warns(lpccgen.InputWarning, match="is kept as"):
        add(out, tmp_path / "shop.lp", label="placed")
    assert contents(out / "placed") == {"shop.lp": MIP.encode(), "shop.lp.edited": LP.encode()}
    with pytest.raises(lpccgen.InputError, match="your own files"):
        lpccgen.generate(out / "instances/shop.json", out, variant="lp", label="placed")


def test_a_changed_instance_keeps_the_users_files_aside(out, tmp_path):
    add(out, written(tmp_path / "shop.lp", MIP), label="mine", exact=True)
    with pytest.warns(lpccgen.InputWarning) as warnings:
        generate(out, side=3)
    assert any("shop.lp.outdated" in str(warning.message) for warning in warnings)
    assert contents(out / "mine") == {"shop.lp.outdated": MIP.encode()}
    assert {entry["variant"] for entry in record(out, "manifest")["files"]} == {"lp", "mip"}
