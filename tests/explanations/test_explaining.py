"""Explanations of infeasible and unbounded models, checked by enumeration with SciPy's LPs."""

import html
import itertools
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog

import lpccgen
from lpccgen.core.outcome import SolveControl
from lpccgen.explanations.explaining import explain
from lpccgen.explanations.words import explanation_lines
from tests.support import ROOT, start

DATA = ROOT / "tests" / "data" / "explanations"
INF = np.inf


def explained(instance, status="infeasible"):
    return explain(instance, status, SolveControl(time.monotonic() + 60))


def from_lp(folder, rows, rest="", objective="x"):
    path = folder / "model.lp"
    path.write_text(f"Maximize\n gain: {objective}\nSubject To\n{rows}\n{rest}\nEnd\n")
    return lpccgen.read(path)


def random_model(seed, *, scaled=False):
    """Whole numbers, in other units if `scaled`. The only integer is x0."""
    draw = np.random.default_rng(seed)
    matrix = draw.integers(-2, 4, (4, 5)) * (draw.random((4, 5)) < 0.6)
    sides = draw.integers(0, 5, 4)
    lower, upper = draw.choice([0, 0, 0, -1, -INF], 5), draw.choice([2, 4, INF], 5)
    lower[0], upper[0] = 0, 3
    row_upper = sides + draw.choice([0, 2, INF], 4)
    objective, members = draw.integers(-2, 3, 5), [draw.permutation(5).tolist() for _ in range(3)]
    columns, rows = (10.0 ** draw.integers(-4, 5, size) if scaled else np.ones(size) for size in (5, 4))
    columns[0] = 1
    return lpccgen.Instance.from_arrays(
        sense="max",
        objective=objective / columns,
        matrix=rows[:, None] * matrix / columns,
        row_lower=rows * sides,
        row_upper=rows * row_upper,
        lower=lower * columns,
        upper=upper * columns,
        integer=np.arange(5) < seed % 2,
        conflicts=[members[0][:2], members[1][:3]],
        sos2=[members[2][:4]] if seed % 3 == 0 else [],
    )


def items_of(explanation):
    keys = ("rows", "lower", "upper", "integer", "conflicts", "sos2")
    return [(key, item) for key in keys for item in explanation[key]]


def all_items(model):
    names, sets = np.array(model.variables), {"conflicts": model.sets, "sos2": model.chains}
    groups = {key: [names[members].tolist() for members in sets[key].lists()] for key in sets}
    return items_of(
        {"rows": model.rows, "lower": names, "upper": names, "integer": names[model.integer], **groups}
    )


def pieces(model, items):
    """The LP of each way to satisfy the conflicts among these items, as arguments of linprog."""
    named = {key: [item for kind, item in items if kind == key] for key, _ in items}
    has = partial(np.isin, model.variables)
    rows = np.isin(model.rows, named.get("rows", []))
    matrix = np.vstack([model.matrix.toarray()[rows], -model.matrix.toarray()[rows]])
    sides = np.append(model.row_upper[rows], -model.row_lower[rows])
    choices = [
        [members[:k] + members[k + width :] for k in range(len(members) - width + 1)]
        for key, width in (("conflicts", 1), ("sos2", 2))
        for members in named.get(key, [])
    ]
    lower = np.where(has(named.get("lower", [])), model.lower, -INF)
    upper = np.where(has(named.get("upper", [])), model.upper, INF)
    for zeros in {frozenset(itertools.chain(*choice)) for choice in itertools.product(*choices)}:
        bounds = np.where(has(list(zeros))[:, None], 0, np.column_stack([lower, upper]))
        yield {"A_ub": matrix[sides < INF], "b_ub": sides[sides < INF], "bounds": bounds}


def is_feasible(model, items):
    integer = np.isin(model.variables, [item for key, item in items if key == "integer"])
    solve = partial(linprog, np.zeros(len(integer)), integrality=integer)
    return any(solve(**piece).status == 0 for piece in pieces(model, items))


@pytest.mark.slow
@pytest.mark.parametrize("scaled", [False, True])
def test_an_explanation_is_infeasible_and_needs_each_of_its_parts(scaled):
    seen = set()
    for seed in range(24 * scaled, 24 * scaled + 24):
        model = random_model(seed)
        everything = all_items(model)
        if is_feasible(model, everything):
            continue
        explanation = explained(random_model(seed, scaled=scaled))
        items = items_of(explanation)
        assert not is_feasible(model, items), seed
        assert explanation["minimal"], seed
        for item in items:
            assert is_feasible(model, [other for other in items if other is not item]), (seed, item)
        relaxed = [item for item in everything if item[0] not in ("conflicts", "sos2")]
        assert explanation["conflicts_matter"] == is_feasible(model, relaxed), seed
        seen.update(key for key, _ in items)
    assert seen >= {"rows", "lower", "upper", "conflicts"}


@pytest.mark.slow
def test_a_ray_improves_and_starts_from_a_feasible_point():
    count = 0
    for seed in (*range(16), 101, 283):  # these two have solutions from which no ray starts
        model = random_model(seed)
        model = replace(model, upper=model.upper + INF, row_upper=model.row_upper + INF)
        if lpccgen.solve(model).status != "unbounded":
            continue
        steps = explained(model, "unbounded")["ray"]
        ray = np.array([steps.get(name, 0.0) for name in model.variables])
        assert model.objective @ ray > 0
        assert any(
            (piece["A_ub"] @ ray < 1e-9).all()
            and np.isinf(piece["bounds"][np.column_stack([ray < 0, ray > 0])]).all()
            and linprog(0 * ray, **piece).status == 0
            for piece in pieces(model, all_items(model))
        ), seed
        count += 1
    assert count >= 5


class StoppedAfter(SolveControl):
    """As if Ctrl-C came after so many looks at the clock."""

    looks = 0

    @property
    def is_over(self):
        self.looks -= 1
        return self.looks < 0


def test_what_is_cut_short_is_still_infeasible():
    models = (random_model(seed) for seed in itertools.count())
    model = next(model for model in models if not is_feasible(model, all_items(model)))
    found = []
    for looks in (0, 2, 4, 8, 12, 16, 24, 32, 64, 10_000):
        control = StoppedAfter(time.monotonic() + 60)
        control.looks = looks
        if explanation := explain(model, "infeasible", control):
            assert not is_feasible(model, items_of(explanation))
        found.append(explanation and explanation["minimal"])
    assert set(found) == {None, False, True}


def test_a_misspelt_variable():
    explanation = explained(lpccgen.read(DATA / "typo_objective.lp"), "unbounded")
    assert explanation["variables"] == explanation["in_no_row"] == ["levle"]


def test_a_load_that_is_too_large():
    explanation = explained(lpccgen.read(DATA / "infeasible_load_typo.lp"))
    assert (explanation["rows"], explanation["conflicts"]) == (["balance_31"], [])
    assert explanation["upper"] == {"buy_31": 15, "discharge_31": 5}
    assert explanation["lower"] == {"sell_31": 0, "charge_31": 0}
    assert "The conflicts do not matter" in explanation_lines(explanation)[-1]


def test_rows_that_break_a_conflict():
    explanation = explained(lpccgen.read(DATA / "infeasible_by_conflict.lp"))
    assert explanation["rows"] == ["must_charge_20", "must_discharge_21"]
    assert (explanation["conflicts"], explanation["variables"]) == ([["charge_20", "discharge_20"]], [])
    assert explanation["conflicts_matter"] is True


def test_integrality(tmp_path):
    explanation = explained(from_lp(tmp_path, "odd: 2 x = 3\nother: x + y <= 9", "Generals\nx y"))
    assert items_of(explanation) == [("rows", "odd"), ("integer", "x")]


def test_a_ray_keeps_the_conflict_with_a_variable_that_must_be_positive(tmp_path):
    rest = "SOS\n s: S1:: x:1 y:2"
    model = from_lp(tmp_path, "need: y >= 1\ncap: y <= 2\ntie: u - 2 v = 0", rest, objective="100 x + u")
    assert explained(model, "unbounded")["ray"] == {"u": 1, "v": 0.5}


def test_a_follower_without_an_optimum():
    explanation = explained(lpccgen.read(DATA / "follower_unbounded.toml"))
    assert (explanation["cause"], explanation["variables"]) == ("follower", ["buy"])


def test_a_leader_that_needs_what_the_follower_would_not_choose(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        'sense = "max"\n[variables]\nquota = { upper = 3, objective = 1 }\nbuy = { upper = 9 }\n'
        '[[constraints]]\nname = "least"\nterms = { buy = 1, quota = -1 }\nlower = 0\n'
        '[[constraints]]\nname = "target"\nterms = { buy = 1 }\nlower = 5\n'
        '[follower]\nsense = "min"\nvariables = { buy = 1 }\nconstraints = ["least"]\n'
    )
    explanation = explained(lpccgen.read(path))
    assert explanation["conditions"] == [{"kind": "follower", "name": "", "variables": ["buy"]}]
    assert (explanation["rows"], explanation["conflicts"]) == (["target"], [])


@pytest.mark.parametrize(
    ("kind", "name", "rows", "rest"),
    [
        ("indicator", "shut", "shut: z = 0 -> x <= 1\nidle: z = 0 -> y <= 8\noff: z <= 0", "Binaries\nz"),
        ("semicontinuous", "x", "cap: x <= 3", "Bounds\n4 <= x <= 9\nSemi-continuous\nx"),
        ("abs", "size_1", "cap: -1 y >= -1", "General Constraints\nsize_1: x = ABS ( y )"),
        ("max", "top", "cap: y <= 1", "General Constraints\ntop: x = MAX ( y , 1.5 )"),
        ("max", "top", "cap: y + z <= 1", "General Constraints\ntop: x = MAX ( y , z , 1.5 )"),
    ],
)
def test_an_encoded_constraint_has_the_users_name(tmp_path, kind, name, rows, rest):
    explanation = explained(from_lp(tmp_path, f"need: x >= 2\n{rows}", rest))
    assert explanation["conditions"] == [{"kind": kind, "name": name}]
    assert set(explanation["rows"]) <= {"need", "off", "cap", name}
    assert set(explanation["variables"]) <= {"x", "y", "z"}
    assert explanation["conflicts"] == []


@pytest.mark.slow
def test_run_and_its_report_give_the_reason_as_text(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        'sense = "max"\nconflicts = [["x", "y"]]\n'
        "[variables]\nx = { upper = 3, objective = 1 }\ny = { upper = 1 }\n"
        '[[constraints]]\nname = "<b>need"\nterms = { x = 1, y = 1 }\nlower = 4\n'
    )
    process = start("run", str(path), "--variant", "mip", "--out", str(tmp_path / "out"))
    assert "rows: <b>need" in process.communicate()[0]
    page = (tmp_path / "out" / "report.html").read_text()
    assert html.escape("rows: <b>need") in page
    assert "<b>need" not in page
