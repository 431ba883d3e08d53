"""How many paths one valuation can afford. Costs are counted, so that no price depends on a clock."""

import dataclasses

from xlswing.core.errors import refusal
from xlswing.methods.simulation.states import States, TooManyStates

#: In rough seconds of one slow core, for one pass over the dates: the longest chosen unasked, and accepted.
_CHOSEN, _ACCEPTED = 20.0, 45.0
_FEWEST_PATHS = 512


@dataclasses.dataclass(frozen=True)
class Pass:
    """The nanoseconds that one pass over the dates takes for each path, and whatever the paths."""

    per_path: float
    fixed: float = 0.0

    def __add__(self, other: "Pass") -> "Pass":
        return Pass(self.per_path + other.per_path, self.fixed + other.fixed)

    def __mul__(self, times: int) -> "Pass":
        return Pass(times * self.per_path, times * self.fixed)

    def within(self, seconds: float) -> int:
        return int((1e9 * seconds - self.fixed) / self.per_path)

    def _most(self, fewest: int = _FEWEST_PATHS) -> int:
        most = self.within(_ACCEPTED)
        if most < fewest:
            raise TooManyStates(
                "these dates and states would take minutes to simulate: give fewer dates, steps or rights, "
                "or a lower degree."
            )
        return most

    def trimmed(self, paths: float, fewest: int = _FEWEST_PATHS) -> int:
        """`paths`, or fewer if they would take too long."""
        return int(min(paths, self._most(fewest), max(self.within(_CHOSEN), fewest)))

    def check(self, asked: int | None) -> None:
        if asked and asked > (most := self._most()):
            raise refusal("paths", asked, f"on these dates that would take too long; give under {most:,}")


def walking(stages: int, terms: int, unlisted: int = 0) -> Pass:
    """Forward, with each path in one state.

    On `unlisted` of the stages that state may not be a listed one.
    """
    return Pass(120 + 22 * terms, 2e5) * stages + Pass(300) * unlisted


def walking_through(states: States, terms: int) -> Pass:
    stages = len(states.moves)
    choices = sum(len(moves.targets) / (len(moves.starts) - 1) for moves in states.moves)
    # Between the rows of a run, a path is followed as several shares.
    shares = 1 if states.description.exact else len(states.description.start)
    extra_choices = Pass(8 * max(choices - 2 * stages, 0))
    return walking(stages, terms, shares * (stages - states.listed_until)) + extra_choices


def sweeping(states: States, terms: int) -> Pass:
    """Backward, with each path in every state."""
    moves = sum(len(moves.targets) + len(moves.between.states) for moves in states.moves)
    steps = Pass(350 + 22 * terms, 2e5) * len(states.moves)
    return steps + Pass(moves + (4 + terms / 2) * sum(states.widths))


def fitting(states: States, terms: int) -> Pass:
    regressions = Pass(2 * terms**2, 8e5) * len(states.moves) + Pass(terms * sum(states.widths) / 2)
    return sweeping(states, terms) + regressions
