"""Files with one number or mark changed, and the manifest mended. The tests' own oracles say which harm."""

import random
from collections import defaultdict
from copy import deepcopy
from fractions import Fraction
from math import inf

import pytest

from tests.programs import checks_of, optimum_by_milp, overwrite, read_mps, save_instance, solu
from tests.rational import Column, Program, Row, verdict
from tests.support import record

EACH_KIND = 3
MARGIN = Fraction(1, 1000)  # less harm than this is not counted


def model(sense, sets, constant):
    """It has one optimal solution, with fractional, negative and zero values and a binding integer."""
    sign = 1 if sense == "max" else -1
    columns = {
        "a": Column(0, 3, 5 * sign),
        "b": Column(0, 4, 3 * sign),
        "c": Column(0, 2, 4 * sign),
        "d": Column(-2, 3, -2 * sign),
        "n": Column(0, 3, 4 * sign, integer=True),
    }
    rows = {
        "time": Row({"a": 2, "b": 1, "c": 3, "d": -1, "n": 2}, upper=Fraction(19, 2)),
        "room": Row({"a": 2, "b": 2, "c": 1, "n": -1}, upper=4),
        "mix": Row({"b": 1, "c": 1, "d": 2, "n": 1}, -2, 6),
    }
    return Program(sense, columns, rows, [list(members) for members in sets], constant)


TRIANGLE, PAIRS = model("max", ["abc", "cd"], 0), model("min", ["ab", "cd"], 10**6)
# The model, the variant that is changed, an untouched variant beside it, and options.
CASES = {
    "mip": (TRIANGLE, "mip", "sos1"),
    "mip alone": (PAIRS, "mip", None),
    "sos1": (PAIRS, "sos1", "mip"),
    "sos1 alone": (TRIANGLE, "sos1", None),
    "binary q": (TRIANGLE, "er-vc", None, "--binary-q"),
    "lp": (PAIRS, "lp", "mip"),
    "cliques": (TRIANGLE, "cliques", "mip"),
    "er-ee": (TRIANGLE, "er-ee", "mip"),
    "er-vc": (TRIANGLE, "er-vc", "sos1"),
    "erlt": (PAIRS, "erlt", "mip"),
    "er-vc-cuts": (TRIANGLE, "er-vc-cuts", "mip"),
    "projected": (TRIANGLE, "projected", "mip"),
}


def changes(program):
    """By kind, each change as (part, name, key, new value)."""
    found, steps = defaultdict(list), (Fraction(-1, 2), Fraction(1, 2), -1, 1, -2, 2)
    for i, row in program.rows.items():
        for j, value in row.terms.items():
            found["coefficient"] += [("terms", i, j, value + step) for step in steps if value + step]
    for j, column in program.columns.items():
        found["cost"] += [("columns", j, "cost", column.cost + step) for step in steps]
        found["integer mark"].append(("columns", j, "integer", not column.integer))
    for kind, part in (("bound", "columns"), ("side", "rows")):
        for name, item in getattr(program, part).items():
            for key in ("lower", "upper"):
                values = [getattr(item, key) + step for step in steps if abs(getattr(item, key)) < inf]
                fitting = [v for v in values if (v <= item.upper if key == "lower" else v >= item.lower)]
                found[kind] += [(part, name, key, value) for value in fitting]
    return found


def changed(program, part, name, key, value):
    mutant = deepcopy(program)
    if part == "terms":
        mutant.rows[name].terms[key] = value
    else:
        setattr(getattr(mutant, part)[name], key, value)
    return mutant


def keeps(program, truth):
    """The optimal solution extends to the program's added columns, with the same objective."""
    fixed = deepcopy(program)
    for j, value in truth.point.items():
        column = fixed.columns[j]
        column.lower, column.upper = max(column.lower, value), min(column.upper, value)
    costs = {j: column.cost for j, column in fixed.columns.items()}
    fixed.rows["same objective"] = Row(costs, *[truth.value - fixed.constant] * 2)
    for row in fixed.rows.values():
        row.lower, row.upper = row.lower - MARGIN, row.upper + MARGIN
    return verdict(fixed).status != "infeasible"


def is_harmed(program, truth, exact):
    if not keeps(program, truth):
        return True
    return exact and ((value := optimum_by_milp(program)) is None or abs(value - truth.value) > MARGIN)


@pytest.mark.parametrize("program", [TRIANGLE, PAIRS])
def test_each_model_has_one_optimal_solution(program):
    truth = verdict(program)
    for j, column in program.columns.items():
        for nudge in (MARGIN, -MARGIN):
            assert verdict(changed(program, "columns", j, "cost", column.cost + nudge)).point == truth.point


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_verify_fails_each_harmful_mutant_and_nothing_else(cli, tmp_path, out, case):
    program, variant, beside, *options = CASES[case]
    truth, chance = verdict(program), random.Random(case)

    def generate(names):
        paths = [save_instance(program, tmp_path / f"{name}.json") for name in names]
        variants = f"{variant},{beside}" if beside else variant
        cli("generate", *paths, "--variant", variants, *options, "--format", "mps", "--jobs", 1, "--out", out)

    generate(["untouched"])
    original = read_mps(out / variant / "untouched.mps")
    (exact,) = [f.get("exact", False) for f in record(out, "manifest")["files"] if f["variant"] == variant]
    assert not is_harmed(original, truth, exact)

    mutants, told = {}, {}
    for kind, candidates in changes(original).items():
        chance.shuffle(candidates)
        harmful = (c for c in candidates if is_harmed(changed(original, *c), truth, exact))
        for number, change in zip(range(EACH_KIND), harmful, strict=False):
            name = f"{kind.replace(' ', '_')}_{number}"
            mutants[name], told[name] = changed(original, *change), change
        assert f"{kind.replace(' ', '_')}_0" in mutants, f"no {kind} does harm"
    programs = mutants | {"rewritten": original}  # the rewriting itself must not be what fails
    generate(programs)
    overwrite(out, {f"{variant}/{name}.mps": own for name, own in programs.items()})

    cli("verify", out, "--jobs", 1, status=1)
    failed = checks_of(out, "failed")
    assert [check for check in failed if check["instance"] not in mutants or check["name"] == "hash"] == []
    assert {name: told[name] for name in mutants.keys() - {check["instance"] for check in failed}} == {}
    if exact:
        lines, right = solu(out, variant), ("=opt=", pytest.approx(float(truth.value), rel=0, abs=1e-5))
        assert lines["untouched"] == right
        assert all(line == right or line[0] == "=unkn=" for line in lines.values()), lines
