"""The text of a flow, split into checked stages."""

import re
import shlex
import shutil
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sfcore.cli.arguments import Call, parse
from sfcore.errors import InputError
from sfcore.registry import registry

_PIECE = re.compile(
    r"""(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|\$\([^)]*\)|&(?!&)|\|\||[^|&"'\\])+|&&|\||(?P<open>.)""", re.DOTALL
)
_REFERENCE = re.compile(r"\$(\{)?(SOURCE|TARGET)(S?)\b(?:\[(-?\d*)(:?)(-?\d*)\])?(?(1)\})")
_SHELL_WORDS = frozenset(("cd", "export", "for", "if", "set", "while", "case", "exit", "exec", ".", ":", "{", "!"))


class Stage(NamedTuple):
    """One program of a pipe: a tool with its words, or another program's command for the shell."""

    words: list[str]
    call: Call | None = None
    program: str | None = None
    """The file that the shell will run, if it is on PATH."""

    @property
    def text(self) -> str:
        """The stage as a user would type it."""
        if self.call is None:
            return self.words[0]
        pairs = (word.partition("=") for word in self.words)
        return " ".join(
            [
                "sfcore",
                *(k + e + shlex.quote(v) if e and k.isidentifier() else shlex.quote(k + e + v) for k, e, v in pairs),
            ]
        )


Pipe = list[Stage]


def _resolver(sources: Sequence[str], targets: Sequence[str]) -> Callable[[re.Match[str]], list[str]]:
    def names(found: re.Match[str]) -> list[str]:
        _, kind, plural, first, colon, last = found.groups()
        every = list(sources if kind == "SOURCE" else targets)
        if colon:
            return every[int(first) if first else None : int(last) if last else None]
        if plural and not first:
            return every
        if not -len(every) <= int(first or 0) < len(every):
            raise InputError(f"{found[0]} names a {kind.lower()} that is not there; the flow has {len(every)}")
        return [every[int(first or 0)]]

    return names


def tool_stage(words: Sequence[str]) -> Stage:
    """A stage from a tool's name and its words, checked."""
    tool = registry().find("tools", words[0])
    try:
        if redirect := next((word for word in words if word[:1] in ("<", ">") or word in (";", "2>")), None):
            raise InputError(f"{redirect} is for the shell, and a tool runs without one; use sources and targets")
        return Stage(list(words), parse(tool, words[1:]))
    except InputError as error:
        raise InputError(f"{tool.name}: {error}") from None


def _stage(text: str, names: Callable[[re.Match[str]], list[str]]) -> Stage:
    words = shlex.split(text.replace("\\\n", " "))
    if not words:
        raise InputError("the flow has an empty stage")
    explicit = words[0] == "sfcore" and len(words) > 1
    first = words[explicit]
    if not (explicit or registry().owners("tools", first)):
        shell = first in _SHELL_WORDS or not re.fullmatch(r"[\w.+-]+", first)
        madagascar = None if shell or shutil.which(first) else shutil.which(f"sf{first}")
        if shell or madagascar or shutil.which(first):
            command = "sf" * bool(madagascar) + re.sub(r"\\?\s*\n\s*", " ", text.strip())
            command = _REFERENCE.sub(lambda found: shlex.join(names(found)), command)
            return Stage([command], program=None if shell else madagascar or shutil.which(first))
    expanded: list[str] = []
    for word in words[explicit:]:
        whole = _REFERENCE.fullmatch(word)
        expanded += names(whole) if whole else [_REFERENCE.sub(lambda found: ",".join(names(found)), word)]
    return tool_stage(expanded)


def parse_flow(flow: str, sources: Sequence[str], targets: Sequence[str]) -> list[Pipe]:
    """The pipes of a flow, which ``&&`` joins. A name is a tool, else a program, else Madagascar's sfNAME."""
    texts: list[list[str]] = [[""]]
    for piece in _PIECE.finditer(flow):
        if piece["open"]:
            raise InputError(f"the flow has a {piece['open']} that is not closed")
        if piece[0] == "&&":
            texts.append([""])
        elif piece[0] == "|":
            texts[-1].append("")
        else:
            texts[-1][-1] += piece[0]
    return [[_stage(text, _resolver(sources, targets)) for text in pipe] for pipe in texts]
