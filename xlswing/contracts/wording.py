"""What messages and tables call a contract, its states and its moves."""

from typing import ClassVar


class Wording:
    """A contract sets those that differ. A pair is for buying and for selling."""

    noun: ClassVar[str] = "a contract"
    #: The last coordinate of its state, as a boundary table heads its columns: "20 taken".
    state_name: ClassVar[str] = "in hand"
    side_names: ClassVar[tuple[str, str]] = ("up", "down")
    #: In a decision, and in a profile.
    actions: ClassVar[tuple[str, str]] = ("buy", "sell")
    actions_done: ClassVar[tuple[str, str]] = ("bought", "sold")

    @property
    def state_origin(self) -> str:
        """What the states of its boundary are measured from, as in " above min_daily"; empty for 0."""
        return ""

    def state_heading(self, scope: str) -> str:
        """What the states of its boundary are, in full. `scope` is the boundary's."""
        return f"{self.state_name} {scope}".strip() + self.state_origin
