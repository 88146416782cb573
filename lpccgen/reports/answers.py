"""An instance's answer in words."""

import shlex
from pathlib import Path

from lpccgen.core.errors import printable
from lpccgen.explanations.words import explanation_lines
from lpccgen.folder.records import InstanceEntry, OwnAnswer
from lpccgen.folder.stored import solution_path


def answer_lines(
    root: Path, instance: InstanceEntry, answer: OwnAnswer, *, is_correction: bool = False
) -> str:
    if answer.status == "optimal":
        verdict = f"the {instance.sense}imum is {answer.objective:.12g}"
    elif answer.status in ("infeasible", "unbounded"):
        verdict = f"the model is {answer.status}"
    else:
        ending = "reached its time limit" if answer.status == "time_limit" else "ended with no verdict"
        verdict = f"the search {ending}; {so_far(answer.objective, answer.bound)}"
    lines = [f"{instance.name}: {verdict}."]
    if is_correction:
        source = "a proof in exact fractions" if answer.proved else "a better solution"
        lines.append(f"  This comes from {source}, and replaces the search's answer above.")
    lines += [f"  {line}" for line in explanation_lines(answer.explanation)]
    if answer.objective is not None and answer.status != "unbounded":
        command = shlex.join(["lpccgen", "solution", str(root), str(root / solution_path(instance))])
        lines.append(f"  The solution is saved under your names. To see it: {command}")
    return "\n".join(map(printable, lines))


def so_far(best: float | None, bound: float | None) -> str:
    solution = "no solution was found" if best is None else f"the best solution has {best:.12g}"
    return solution if bound is None else f"{solution}, and the bound is {bound:.12g}"
