"""What a run tells its user: the choices that it made, and its doubts."""

from typing import NamedTuple, TypeVar

from sfcore import log

Value = TypeVar("Value")


def rounded(value: float) -> float:
    """To the three digits that a choice deserves."""
    return float(f"{value:.3g}")


def shown(value: object) -> str:
    """A value as a command line has it."""
    if isinstance(value, list | tuple):
        return ",".join(map(shown, value))
    return "ny"[value] if isinstance(value, bool) else f"{value:.12g}" if isinstance(value, float) else str(value)


class Choice(NamedTuple):
    """The parameter that would override it, its value, and why."""

    key: str
    value: str
    reason: str


class Trial(NamedTuple):
    """A velocity model that was tried. ``flatness`` is None if its tool refused, and ``verdict`` then says why."""

    name: str
    method: str
    flatness: float | None
    verdict: str


class Journal:
    """The choices, the models tried, and where the result should not be trusted."""

    def __init__(self) -> None:
        self.choices: list[Choice] = []
        self.trials: list[Trial] = []
        self.doubts: list[str] = []

    def choose(self, key: str, given: Value | None, automatic: Value, reason: str) -> Value:
        """The user's value, or else the automatic one."""
        value, reason = (automatic, reason) if given is None else (given, "given")
        self.choices.append(Choice(key, shown(value), reason))
        log.info("%s=%s: %s", *self.choices[-1])
        return value

    def tried(self, trial: Trial) -> None:
        """Record a model."""
        self.trials.append(trial)
        log.info("%s by %s: %s%s", *trial[:2], f"flatness {trial.flatness}, " * bool(trial.flatness), trial.verdict)
