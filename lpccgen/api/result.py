"""What `solve` and `read_solution` return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from lpccgen.core import satisfaction
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, warn
from lpccgen.core.gaps import gap_percent
from lpccgen.core.instance import Instance, Sense
from lpccgen.support.wording import counted

if TYPE_CHECKING:
    from lpccgen.verifier.followers import FollowerResult


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """In the user's names, units and sense. What is not known is None.

    `solve` ends as optimal, infeasible, unbounded or time_limit, or as error if it reached no verdict.
    A solution that was read is feasible or violated.
    """

    instance: str
    sense: Sense
    status: Literal["optimal", "infeasible", "unbounded", "time_limit", "error", "feasible", "violated"]
    objective: float | None = None
    bound: float | None = None
    seconds: float | None = None
    values: dict[str, float] = field(default_factory=dict)
    violations: list[str] = field(default_factory=list)  # of the instance, the worst of each kind
    proved: bool = False  # the checker accepted a proof of the verdict in exact fractions
    stopped_at_gap: bool = False  # optimal only within the gap that was asked for
    word_of: str | None = None  # the solver that took the whole model, if the verdict and bound are its own
    followers: list["FollowerResult"] = field(default_factory=list)  # of a bilevel program's solution
    duals: dict[str, float] | None = None  # by row, if they were asked for
    explanation: dict[str, Any] | None = None  # of infeasible or unbounded, if one was found in time

    def assign_to(self, model: object) -> None:
        """Put the values, and any duals, into the linopy or Pyomo model that was read."""
        from lpccgen.inputs.objects import tool_of

        if (tool := tool_of(model)) is None:
            raise TypeError(f"model is of type {type(model).__name__}; give a linopy or a Pyomo model")
        if not self.values:
            raise InputError(f"{self.instance}: the status is {self.status}, with no solution to assign")
        tool.assign(model, self.status, self.objective, self.values, self.duals)

    @property
    def gap_percent(self) -> float | None:
        """How far the bound lies from the objective, as a share of the objective."""
        return gap_percent(self.bound, self.objective)

    def __repr__(self) -> str:
        parts: list[str] = [self.status]
        if self.objective is not None:
            parts.append(f"objective {self.objective:.10g} ({self.sense})")
        if self.bound not in (None, self.objective):
            parts.append(f"bound {self.bound:.10g}")
        if self.violations:
            parts.append(counted(len(self.violations), "violation"))
        return f"<Result {self.instance!r}: {', '.join(parts)}>"


def named_values(instance: Instance, z: Floats, all_columns: bool) -> dict[str, float]:
    """The point in the user's names and units. The added variables are left out unless they are asked for."""
    count = len(z) if all_columns else len(z) - instance.added
    if all_columns and any(step.scales is None and step.added_columns for step in instance.reformulations):
        warn(
            f"{instance.name}: an earlier lpccgen stored it, so the scale of its multipliers and slacks is "
            "unknown, and they may be off by powers of ten; start again from your model file, in a new folder"
        )
    values = z * instance.unit_factors + 0.0  # adding 0 turns -0 into 0
    return dict(zip(instance.variables[:count], values[:count].tolist(), strict=True))


def checked_as_stated(
    instance: Instance, z: Floats, uncertainty: Floats | None = None
) -> tuple[list["FollowerResult"], list[str]]:
    """A solution of the rows and conflicts, checked against the followers and products that they replace.

    Gives each follower's side of it, and the faults.
    """
    fault = satisfaction.products_fault(instance, z, uncertainty)
    faults = [f"products: {fault}"] if fault else []
    if not instance.is_bilevel:
        return [], faults
    from lpccgen.verifier.followers import faults_of, follower_results

    followers = follower_results(instance, z, uncertainty)
    return followers, faults + faults_of(followers)


def reason_lines(result: Result) -> list[str]:
    """Its explanation in words."""
    if not result.explanation:
        return []
    from lpccgen.explanations.words import explanation_lines

    return explanation_lines(result.explanation)
