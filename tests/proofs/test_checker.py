import gzip
import json
import random
import shutil
import subprocess
import sys
from collections import Counter
from copy import deepcopy
from fractions import Fraction
from pathlib import Path

import pytest

import lpccgen
from lpccgen.proofs import checker
from lpccgen.proofs.prover import prove
from tests.proofs.programs import instance_of, stored, true_verdict, whole_program

INSTANCE = {
    "sense": "max",
    "variables": {"x": {"upper": 4, "objective": 3}, "y": {"upper": 4, "objective": 2}},
    "constraints": [{"name": "room", "terms": {"x": 2, "y": 1}, "upper": 6}],
    "conflicts": [["x", "y"]],
}
TREE = [
    {"split": "conflict", "on": 0},
    {"rows": [], "times": [], "over": 1},
    {"rows": [0], "times": [-3], "over": 2},
]
PROOF = {"version": 1, "status": "optimal", "objective": "9", "bound": "9", "point": ["3", "0"], "tree": TREE}
WORSE = PROOF | {"objective": "8", "bound": "8", "point": ["0", "4"]}


def files(folder, instance=INSTANCE, proof=PROOF):
    paths = folder / "instance.json", folder / "proof.json.gz"
    paths[0].write_text(instance if isinstance(instance, str) else json.dumps(instance))
    paths[1].write_bytes(proof if isinstance(proof, bytes) else gzip.compress(json.dumps(proof).encode()))
    return paths


def holds(instance, proof):
    try:
        return checker.check(checker.Model(instance), proof)
    except checker.Rejected:
        return None


@pytest.mark.parametrize(("proof", "status"), [(PROOF, 0), (WORSE, 1), (b"\x1f\x8b", 2)])
def test_a_bare_python_runs_the_checker(proof, status, tmp_path):
    script = shutil.copy(checker.__file__, tmp_path / "check_proof.py")
    command = [sys.executable, "-I", "-S", script, *files(tmp_path, proof=proof)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr
    assert ("the optimum is 9" in done.stdout) == (status == 0)


@pytest.mark.parametrize("release", ["669a4fb", "4d16b6d"])
def test_the_releases_instances_are_read(release, tmp_path):
    (path,) = (Path(__file__).parents[1] / "data" / f"folder-{release}" / "instances").glob("*.json")
    outcome = prove(lpccgen.read(path), 60)
    assert (
        float(checker.check_files(*files(tmp_path, path.read_text(), outcome.proof)).objective)
        == outcome.objective
    )


DAMAGED = {
    "cut short": gzip.compress(json.dumps(PROOF).encode())[:-9],
    "bomb": gzip.compress(b" " * 2**20) * 2000,
    "deep": b"[" * 100_000,
    "giant integer": b"1" * 100_000,
    "key twice": b'{"status": "optimal", "status": "infeasible"}',
    "no text": b"\xff\xfe\x00",
}


@pytest.mark.parametrize("kind", DAMAGED)
def test_a_damaged_proof_cannot_be_read(kind, tmp_path):
    with pytest.raises(checker.Unreadable, match=r"proof\.json\.gz"):
        checker.check_files(*files(tmp_path, proof=DAMAGED[kind]))


def test_junk_in_any_place_is_rejected():
    for junk in (None, True, -1, 1e308, "1e999999999", "1/0", "9" * 5000, [[[]]], {"a": 1}):
        for key in PROOF:
            assert not holds(INSTANCE, PROOF | {key: junk}), key
        for place in (0, 2):
            for key in TREE[place]:
                tree = deepcopy(TREE)
                tree[place][key] = junk
                assert not holds(INSTANCE, PROOF | {"tree": tree}), key


def test_an_instance_that_says_more_is_refused_unless_it_only_describes(tmp_path):
    twice = json.dumps(INSTANCE).replace('"y": 1', '"y": 1, "y": 2')
    semicontinuous = INSTANCE | {"variables": {"x": {"semicontinuous": True}, "y": {}}}
    for instance in (INSTANCE | {"follower": {}}, semicontinuous, twice, "[]"):
        with pytest.raises(checker.Unreadable, match=r"instance\.json"):
            checker.check_files(*files(tmp_path, instance))
    assert checker.check_files(*files(tmp_path, INSTANCE | {"group": "a", "cover": ["x"]})).objective == 9


def test_neither_a_constant_nor_a_penalty_widens_the_gap():
    big = 10**15
    loose = WORSE | {"objective": str(big + 8), "bound": str(big + 9)}
    tight = PROOF | {"objective": str(big + 9), "bound": str(big + 9)}
    assert holds(INSTANCE | {"constant": big}, tight) and not holds(INSTANCE | {"constant": big}, loose)
    forced = INSTANCE | {
        "variables": INSTANCE["variables"] | {"p": {"lower": 1, "upper": 1, "objective": big}}
    }
    assert holds(forced, tight | {"point": ["3", "0", "1"]})
    assert not holds(forced, loose | {"point": ["0", "4", "1"]})


def test_neither_a_big_m_nor_large_values_excuse_a_missed_row():
    instance = {
        "sense": "min",
        "variables": {"x": {"upper": 1e15}, "y": {"upper": 1e15}, "b": {"upper": 1, "integer": True}},
        "constraints": [{"terms": {"x": 1, "y": -1, "b": 999999999.5}, "upper": 999999996.5}],
    }
    proof = PROOF | {"objective": "0", "bound": "0", "tree": [TREE[1]]}
    assert holds(instance, proof | {"point": ["0", "3", "1"]})
    assert not holds(instance, proof | {"point": ["0", "2", "1"]})
    instance["constraints"] = [{"terms": {"x": 1, "y": -1}, "upper": -0.3333333333}]
    assert not holds(instance, proof | {"point": [str(10**14), str(10**14), "0"]})


def change_proof(proof, kind, chance):
    tree = proof.get("tree", [])
    splits = [node for node in tree if "split" in node]
    leaves = [node for node in tree if node.get("times")]
    if kind == "split dropped" and splits:
        at = tree.index(chance.choice(splits))
        del tree[at + chance.randint(1, 2)], tree[at]
    elif kind == "split moved" and splits:
        chance.choice(splits).update(
            on=chance.randrange(4), split=chance.choice(["conflict", "integer"]), at=0
        )
    elif kind == "multiplier" and leaves:
        leaf = chance.choice(leaves)
        leaf["times"][chance.randrange(len(leaf["times"]))] *= chance.choice([-1, 0, 2])
        leaf["over"] *= chance.choice([1, 1, 0, -1])
    elif kind == "clique" and proof.get("cliques"):
        clique = chance.choice(proof["cliques"])
        chance.choice(clique)[1] *= chance.choice([1, 2])
        clique.append([chance.randrange(6), 0.25])
    elif kind == "bound" and proof["bound"]:
        for key in chance.choice([["bound"], ["objective"], ["bound", "objective"]]):
            proof[key] = str(Fraction(proof[key]) + chance.choice([-1, Fraction(1, 1000)]))
    elif kind == "point" and "point" in proof:
        values = proof[chance.choice(["point", "ray" if "ray" in proof else "point"])]
        j = chance.randrange(len(values))
        values[j] = str(Fraction(values[j]) + chance.choice([-1, 1, Fraction(1, 2)]))
    elif kind == "status":
        proof.update(status=chance.choice(["infeasible", "unbounded"]), objective=None, bound=None)


def changed_program(program, sos2, chance):
    program, sos2 = deepcopy((program, sos2))
    name, row = chance.choice(list(program.columns)), chance.choice(list(program.rows.values()))
    column, step = program.columns[name], chance.choice([-2, 2])
    match chance.randrange(7):
        case 0:
            column.cost += step
        case 1:
            column.lower, column.upper = column.lower + step, column.upper + step
        case 2:
            row.lower, row.upper = row.lower + step, row.upper + step
        case 3:
            row.terms[name] = row.terms.get(name, 0) + step
        case 4:
            program.sets.pop(chance.randrange(len(program.sets)))
        case 5:
            sos2 = [chance.sample(chain, len(chain)) for chain in sos2]
        case 6:
            for column in program.columns.values():
                column.integer = False
    return program, sos2


def is_true(proof, program, sos2, truth):
    if proof["status"] != truth.status or truth.status == "infeasible":
        return proof["status"] == truth.status
    point = dict(zip(program.columns, map(Fraction, proof["point"]), strict=True))
    at_point = deepcopy(program)
    for j, column in at_point.columns.items():
        if not column.lower <= point[j] <= column.upper:
            return False
        column.lower = column.upper = point[j]
    if true_verdict(at_point, sos2).status != "optimal" or truth.status == "unbounded":
        return true_verdict(at_point, sos2).status == "optimal"
    beyond = (Fraction(proof["bound"]) - truth.value) * (1 if program.sense == "max" else -1)
    return Fraction(proof["objective"]) == program.value(point) == truth.value and 0 <= beyond < 1e-8


@pytest.mark.slow
def test_every_mutant_whose_claim_is_false_is_rejected():
    """A changed tree can leave a true claim true. So trees are changed under false claims too: that of
    another instance, and that a worse solution is optimal."""
    kinds = ["nothing", "split dropped", "split moved", "multiplier", "clique", "bound", "point", "status"]
    false = Counter()
    for seed in range(24):
        chance, original = random.Random(seed), whole_program(seed)
        proof = checker.unpack(prove(instance_of(*original), 60).proof)
        cases = [(*original, proof), *((*changed_program(*original, chance), proof) for _ in range(3))]
        if seed % 2 == 0:
            cases.append((*original, proof | {"point": ["0"] * 6, "objective": "0", "bound": "0"}))
        for program, sos2, base in cases:
            instance, truth = stored(instance_of(program, sos2)), true_verdict(program, sos2)
            verdicts = {}
            for kind in kinds * 3:
                change_proof(mutant := deepcopy(base), kind, chance)
                claim = str([mutant.get(key) for key in ("status", "objective", "bound", "point")])
                if claim not in verdicts:
                    verdicts[claim] = is_true(mutant, program, sos2, truth)
                if not verdicts[claim]:
                    assert not holds(instance, mutant), (seed, kind)
                    false[kind] += mutant != base or kind == "nothing"
    assert min(false[kind] for kind in kinds) >= 20, false
