"""Each flag and each keyword arrives in its group of options."""

from dataclasses import fields
from pathlib import Path

import pytest

import lpccgen
from lpccgen.api import generating, models
from lpccgen.api.options import OutputOptions, ReadOptions, SolveOptions, VerifyOptions
from lpccgen.cli.arguments import parse
from lpccgen.cli.common import from_flags
from lpccgen.cli.generating import generation_of
from lpccgen.core.options import Options

FORMULATION = {
    "cover": "all", "level": 2, "reach": 3, "literal": True, "binary_q": True, "cuts": ("bqp",), "rounds": 4,
    "stall": 0.5, "time_limit": 6, "cutoff": -7, "big_m": {"": 8, "x": 9}, "strengthen": True,
}  # fmt: skip
OUTPUT = {"gzip": True, "minimize": True, "max_nonzeros": 10, "fresh": True, "label": "mine"}
CONFLICTS = (("a*", "b*"), ("c", "d"))
FLAGS = (
    "--cover all --level 2 --reach 3 --literal --binary-q --cuts bqp --rounds 4 --stall 0.5 --time-limit 6 "
    "--cutoff -7 --big-m 8 --big-m x=9 --strengthen --gzip --minimize --max-nonzeros 10 --fresh "
    "--variant mip --format lp --pool old --sense max --aux f.aux --jobs 11 --label mine "
    "--conflict a* b* --conflict c d"
)


class Reached(Exception):
    pass


def stop(*arguments):
    raise Reached(*arguments)


def assert_all_arrived(wanted):
    output = OutputOptions(variants=("mip",), formats=("lp",), pools_from=Path.cwd() / "old", **OUTPUT)
    assert (wanted.options, wanted.output, wanted.work.jobs) == (Options(**FORMULATION), output, 11)
    assert wanted.reading == ReadOptions(sense="max", aux=Path("f.aux"), conflicts=CONFLICTS)
    for group in (wanted.options, wanted.output, wanted.reading):
        default = type(group)()
        assert [f.name for f in fields(group) if getattr(group, f.name) == getattr(default, f.name)] == []


def test_the_flags_of_generate():
    assert_all_arrived(generation_of(parse(["generate", "x", *FLAGS.split()])))


def test_the_keywords_of_generate(monkeypatch):
    monkeypatch.setattr(generating, "write_folder", stop)
    others = {"variant": "mip", "format": "lp", "pool": "old", "sense": "max", "aux": "f.aux", "jobs": 11}
    with pytest.raises(Reached) as reached:
        lpccgen.generate("x", **FORMULATION, **OUTPUT, conflicts=CONFLICTS, **others)
    assert_all_arrived(reached.value.args[0])


def test_the_keywords_of_formulate(monkeypatch):
    monkeypatch.setattr(models, "require_known", lambda *_: None)
    monkeypatch.setattr(models, "warn_of_idle_options", stop)
    with pytest.raises(Reached) as reached:
        lpccgen.formulate(lpccgen.draw("cmkpc", n=4, m=1, density=0.5), "lp", **FORMULATION)
    assert reached.value.args[0] == Options(**FORMULATION)


def test_a_command_and_a_function_have_the_same_defaults(monkeypatch):
    monkeypatch.setattr(generating, "write_folder", stop)
    with pytest.raises(Reached) as reached:
        lpccgen.generate("x")
    called, typed = reached.value.args[0], generation_of(parse(["generate", "x"]))
    assert (called.reading, called.options, called.output) == (typed.reading, typed.options, typed.output)


def test_the_flags_of_solve_and_verify():
    solving = parse(["solve", "x", "--time-limit", "2", "--solver", "SCIP", "--prove", "--all-columns"])
    expected = SolveOptions(time_limit=2, solver="scip", prove=True, all_columns=True)
    assert from_flags(SolveOptions, solving) == expected
    verifying = parse(["verify", "x", "--solver", "scip,cplex", "--solver", "scip", "--fresh"])
    assert from_flags(VerifyOptions, verifying) == VerifyOptions(extra_solvers=("scip", "cplex"), fresh=True)
