"""Bilevel programs in MPS and aux files."""

import gzip
import json
import random
import shutil
from pathlib import Path

import pytest

import lpccgen
from lpccgen import InputError, InputWarning
from lpccgen.core.errors import collecting_warnings
from lpccgen.folder.instance_json import to_json
from tests import solvers
from tests.support import DATA, near

SAMPLES = DATA / "sources" / "bilevel"
OPTIMA = {
    "anandalingam_white": -49,
    "bard": 28 / 9,
    "bard_falk_1": -26,
    "bard_falk_2": -3.25,
    "bard_integer_leader": 3.25,
    "candler_townsley": -29.2,
    "clark_westerberg": -13,
    "liu_hart": -16,
    "mitsos_barton": 1,
    "pineda_morales": 102,
    "savard": -14.6,
}
MPS, AUX = ((SAMPLES / f"savard.{suffix}").read_text() for suffix in ("mps", "aux"))
NAMED = "N 3 M 3 LC y1 LC y2 LC y3 LR f1 LR f2 LR f3 LO 2 LO 1 LO 2 OS 1"
SECTIONS = (
    "@NUMVARS\n3\n@NUMCONSTRS\n3\n@VARSBEGIN\ny1 2.\ny2 1.\ny3 2.\n@VARSEND\n"
    "@CONSTRSBEGIN\nf1\nf2\nf3\n@CONSTRSEND\n@NAME\nN and M\n@MPS\nmy model.mps\n"
)


@pytest.fixture
def model(save):
    return save(MPS, "savard.mps")


def stored(path, **keywords):
    return to_json(lpccgen.read(path, **keywords))


@pytest.mark.parametrize("name", OPTIMA)
def test_samples_have_their_published_optima(name):
    assert lpccgen.solve(lpccgen.read(SAMPLES / f"{name}.mps")).objective == near(OPTIMA[name])


@pytest.mark.parametrize("name", OPTIMA)
def test_gurobi_agrees_on_sos1(name, tmp_path):
    lpccgen.write(lpccgen.formulate(lpccgen.read(SAMPLES / f"{name}.mps"), "sos1"), tmp_path / "a.mps")
    assert solvers.gurobi(tmp_path / "a.mps", tmp_path / "a.sol") == near(OPTIMA[name])


@pytest.mark.parametrize("name", ["mitsos_barton", "pineda_morales"])
def test_the_primal_dual_inequality_closes_the_gap(name):
    relaxed = lpccgen.formulate(lpccgen.read(SAMPLES / f"{name}.mps"), "lp")
    assert lpccgen.solve(relaxed).objective == near(OPTIMA[name])


@pytest.mark.parametrize(
    ("aux", "name"),
    [
        (NAMED, "savard.aux"),
        (NAMED.lower(), "savard.txt"),
        (SECTIONS, "savard.txt"),
        (SECTIONS.replace("CONSTRS", "CONSTR").replace("\n", "\r\n").encode("utf-16"), "savard.aux"),
        ("N 3 M 3 @VARSBEGIN y3 -2 y1 -2 y2 -1 @CONSTSBEGIN f3 f1 f2 OS -1", "savard.aux"),
        (gzip.compress(AUX.encode()), "savard.aux.gz"),
    ],
    ids=range(6),
)
def test_every_dialect_gives_the_same_instance(aux, name, save):
    save(aux, name)
    found = json.loads(stored(save(gzip.compress(MPS.encode()), "savard.mps.gz")))
    follower = found["reformulations"][0]["follower"]
    if follower["sense"] == "max":  # the record keeps the follower as it was stated
        follower |= {"sense": "min", "variables": {y: -cost for y, cost in follower["variables"].items()}}
    assert json.dumps(found) == json.dumps(json.loads(stored(SAMPLES / "savard.mps")))


def test_indices_skip_n_rows_but_count_rows_without_a_side(save):
    text = MPS.replace(" N  obj\n", "").replace("ROWS\n", "ROWS\n N  obj\n L  open\n")
    save(AUX.replace("M 3", "M 4").replace("LR 1", "LR 0\nLR 4"), "a.aux")
    instance = lpccgen.read(save(text.replace("RHS\n", "RHS\n    RHS  open  1e30\n", 1), "a.mps"))
    assert lpccgen.solve(instance).objective == near(-14.6)


def test_numbers_as_names(save):
    save("N 3 M 3 LC 11 LC 12 LC 13 LR 1 LR 2 LR 3 LO 2 LO 1 LO 2", "a.aux")
    numbered = MPS.replace(" f", " ").replace(" y", " 1")
    assert lpccgen.solve(lpccgen.read(save(numbered, "a.mps"))).objective == near(-14.6)
    save("N 1 M 0 LC 1 LO 1", "a.aux")
    with pytest.warns(InputWarning, match="index of 'x1'"):
        lpccgen.read(save(MPS.replace(" y", " "), "a.mps"))


def test_other_programs_files_are_left_alone(model, save):
    save("N 3 is the size of\nthe model", "savard.txt")
    save(b"\\relax\n\\newlabel{caf\xe9}{{1}{1}}\n", "savard.aux")
    with collecting_warnings() as caught:
        assert lpccgen.solve(lpccgen.read(model)).objective == near(-50)
    assert caught == []
    save("RowBasedPlacement : a.nodes", "savard.aux")
    with pytest.warns(InputWarning, match="does not look like"):
        assert not lpccgen.read(model).added


def test_an_lp_file_does_not_lose_its_follower_silently(save):
    save(NAMED, "a.aux")
    with pytest.raises(InputError, match="'y2' is not a column"):
        lpccgen.read(save("min\n obj: y1\nst\n f1: y1 >= 1\nend\n", "a.lp"))


@pytest.mark.parametrize(
    ("aux", "words"),
    [
        ("", "empty.*--no-aux"),
        (AUX + "\0", "not text"),
        (AUX + "IC 1", "line 13: IC states an interdiction"),
        (AUX + "LX 1", "line 13: 'LX' is not a keyword"),
        (AUX + "OS 1", "repeats what line 12"),
        (AUX.replace("N 3", "N 2"), "line 1: .* columns .* lists 3"),
        (AUX.replace("M 3", ""), "rows is missing"),
        (AUX.replace("LO 1", ""), "costs .* lists 2"),
        (AUX.replace("LO 1", "LO nan"), "not a cost"),
        (AUX.replace("LC 4", "LC 5"), "no column 5"),
        (AUX.replace("LR 3", "LR -1"), "no row -1"),
        (AUX.replace("LC 4", "LC 0"), "'y1' was listed on line 3"),
        (AUX.replace("OS 1", "OS 2"), "not a sense"),
        (AUX.replace("OS 1", "OS"), "no value"),
        (NAMED.replace("f2", "obj"), "'obj' is not a row"),
        (SECTIONS.replace("y3", "yy3"), "did you mean 'y3'"),
        ("N 0 M 0", "no columns"),
    ],
    ids=range(17),
)
def test_bad_aux_files_are_refused(aux, words, model, save):
    save(aux, "savard.aux")
    with pytest.raises(InputError, match=rf"savard\.aux: .*{words}"):
        lpccgen.read(model)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (" LI BND y2 0\n", "'y2' is integer"),
        ("SOS\n S1 SOS s\n    y1 1\n    x1 2\n", "'y1' is in a conflict"),
        ("SOS\n S2 SOS s\n    x2 1\n    y3 2\n    x1 3\n", "'y3' is in a conflict"),
        (" LO BND y3 1\n SC BND y3 5\n", "'y3' is semi-continuous"),
        (" BV BND z\nINDICATORS\n IF f2 z 1\n", "'f2' is an indicator"),
        ("GENCONS\n ABS g\n    x1\n    y2\n", "'y2' .* general constraint"),
    ],
)
def test_a_follower_that_is_no_lp_is_refused(lines, words, save):
    save(AUX, "a.aux")
    text = MPS.replace(" UP BND       y3        10\n", "").replace("RHS\n", "    z  obj  1\nRHS\n", 1)
    with pytest.raises(InputError, match=words):
        lpccgen.read(save(text.replace("ENDATA", lines + "ENDATA"), "a.mps"))


def test_the_leader_may_have_an_indicator(save):
    save(AUX, "a.aux")
    text = MPS.replace("RHS\n", "    z  obj  -100\nRHS\n", 1)
    instance = lpccgen.read(
        save(text.replace("ENDATA", " BV BND z\nINDICATORS\n IF lead1 z 1\nENDATA"), "a.mps")
    )
    assert lpccgen.solve(instance).objective == near(-114.6)


@pytest.mark.slow
@pytest.mark.parametrize("aux", [AUX, NAMED, SECTIONS], ids=["index", "name", "sections"])
def test_damage_gives_the_same_model_or_a_refusal(aux, model, save):
    """No damage here can spell another valid follower, as a changed digit would."""
    right, rng, refused = stored(SAMPLES / "savard.mps"), random.Random(1), 0
    for _ in range(100):
        lines = aux.replace(" L", "\nL").splitlines(keepends=True)
        k, at = rng.randrange(len(lines)), rng.randrange(len(aux))
        damaged = rng.choice(
            [
                aux[:at],
                aux[:at] + rng.choice(["\0", "?", "\\", "@", "\u2212", " 1e999 ", "\n%"]) + aux[at:],
                "".join(lines[:k] + lines[k + 1 :]),
                "".join([*lines[: k + 1], "\n", *lines[k:]]),
            ]
        )
        save(damaged, "savard.aux")
        try:
            assert stored(model) == right, damaged
        except InputError as error:
            assert "savard.aux: " in str(error)
            refused += 1
    assert refused > 50


@pytest.mark.slow
def test_the_commands_take_aux_and_say_once_that_it_is_optimistic(cli, model, save, out):
    aux = save(AUX, "other.aux")
    ran = cli("solve", model, "--aux", aux, "--json")
    assert json.loads(ran.out)["objective"] == near(-14.6) and ran.err.count("optimistic") == 1
    for command in ("generate", "run"):
        ran = cli(command, model, "--aux", aux, "--out", out, "--variant", "lp,sos1", "--jobs", 1)
        assert (ran.out + ran.err).count("optimistic") == 1
    assert cli("inspect", model, "--aux", aux).out != cli("inspect", model).out
    save(AUX, "savard.aux")
    ran = cli("solve", model, "--no-aux", "--json")
    assert (json.loads(ran.out)["objective"], ran.err) == (near(-50), "")
    assert "is integer" in cli("solve", SAMPLES / "moore_bard.mps", status=2).err
    assert "a single" in cli("solve", model, model, "--aux", aux, status=2).err
    assert "no such file" in cli("solve", model, "--aux", out / "none.aux", status=2).err
    assert "a follower already" in cli("solve", out / "instances" / "savard.json", "--aux", aux, status=2).err


def test_the_verifier_looks_for_no_aux_file(model, save, out):
    lpccgen.generate(model, out, aux=str(save(AUX, "other.aux")), variant="sos1", format="mps", jobs=1)
    shutil.copy(SAMPLES / "savard.aux", out / "sos1")
    verified = lpccgen.verify(out, jobs=1)
    assert verified.passed and verified.results[0].objective == near(-14.6)


def test_an_aux_file_is_not_overwritten(cli, model, out):
    cli("generate", model, "--out", out, "--variant", "lp", "--jobs", 1)
    aux = Path(shutil.copy(SAMPLES / "savard.aux", out / "lp" / "savard.mps"))
    ran = cli("generate", model, "--aux", aux, "--out", out, "--variant", "lp", status=2)
    assert "overwritten" in ran.err and aux.read_text() == AUX
