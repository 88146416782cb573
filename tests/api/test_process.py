"""The API leaves its caller's process as it found it. Each test runs in a new interpreter."""

import subprocess
import sys

import pytest

HIGHS = """
import highspy, lpccgen

def own(threads):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", threads)
    solver.maximize(solver.addVariable(0, 1))
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal

instance = lpccgen.draw("cmkpc", n=8, m=2, density=0.4)
lpccgen.generate(instance, "out", variant="mip")
with open("cbc.sol", "w") as file:
    print(f"Optimal - objective value 0\\n 0 {instance.variables[0]} 0 0", file=file)
for call in (
    lambda: lpccgen.formulate(instance, "er-vc-cuts"),
    lambda: lpccgen.formulate(instance, "projected"),
    lambda: lpccgen.solve(instance),
    lambda: lpccgen.solve(lpccgen.formulate(instance, "mip")),
    lambda: lpccgen.draw("tpesc", sources=4, destinations=3, density=0.1, feasible=True),
    lambda: lpccgen.read_solution("out", "cbc.sol"),
):
    for before, after in ((None, 3), (2, 2), (1, 1)):
        highspy.Highs.resetGlobalScheduler(True)
        if before:
            own(before)
        call()
        own(after)
print("done")
"""
UNGUARDED = """
import gc, logging, os, signal, threading, lpccgen

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGPIPE)]
    mask, log = signal.pthread_sigmask(signal.SIG_BLOCK, []), logging.getLogger()
    return handlers, mask, dict(os.environ), gc.isenabled(), gc.get_freeze_count(), log.level, log.handlers[:]

def work():
    before = state()
    lpccgen.generate(lpccgen.draw("cmkpc", n=6, m=2, density=0.4), "out", variant="projected", jobs=1)
    assert lpccgen.verify("out", jobs=1).passed
    assert state() == before
    print("done")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["script.py"], HIGHS),
        (["script.py"], UNGUARDED + "work()"),
        (["-"], UNGUARDED + "work()"),
        (["-c", UNGUARDED + "(thread := threading.Thread(target=work)).start(); thread.join()"], ""),
    ],
    ids=["own highspy solves", "unguarded script", "standard input", "-c and a thread"],
)
def test_the_callers_process_is_left_alone(arguments, code, tmp_path):
    (tmp_path / "script.py").write_text(code)
    ran = subprocess.run(
        [sys.executable, *arguments], input=code, cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert (ran.returncode, ran.stdout) == (0, "done\n"), ran.stderr
