"""Running a flow, so that a failure anywhere in it leaves no output."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from sfcore.cli.launchers import PROGRAM
from sfcore.scons.flows import Pipe

_CUT_OFF = (-signal.SIGPIPE, 128 + signal.SIGPIPE)  # the next stage had all that it wanted


class Job(NamedTuple):
    """A flow with its files, which are named from ``folder``."""

    pipes: list[Pipe]
    folder: Path
    stdin: str | None
    stdout: str | None

    @property
    def text(self) -> str:
        """The flow as a shell command."""
        command = " && ".join(" | ".join(stage.text for stage in pipe) for pipe in self.pipes)
        source, target = (shlex.quote(name or "") for name in (self.stdin, self.stdout))
        return f"< {source} " * bool(self.stdin) + command + f" > {target}" * bool(self.stdout)


def _run_pipe(pipe: Pipe, folder: Path, stdin: IO[bytes] | None, stdout: IO[bytes] | None) -> str | None:
    """Return the first stage that failed, if any did."""
    # This Python's own programs come last, so that no virtual environment needs activating.
    environment = {**os.environ, "PATH": os.pathsep.join([*os.get_exec_path(), os.path.dirname(sys.executable)])}
    processes: list[subprocess.Popen[bytes]] = []
    source: Any = stdin or subprocess.DEVNULL
    try:
        for number, stage in enumerate(pipe, 1):
            command = PROGRAM if stage.call else ("/bin/sh", "-c")
            # Madagascar packs header and samples only into a pipe, so another program's output is copied.
            direct = number == len(pipe) and (stage.call is not None or stdout is None)
            sink = stdout if direct else subprocess.PIPE
            processes.append(
                subprocess.Popen([*command, *stage.words], stdin=source, stdout=sink, cwd=folder, env=environment)
            )
            if number > 1:
                source.close()
            source = processes[-1].stdout
        if source is not None and stdout is not None:
            with source:
                shutil.copyfileobj(source, stdout)
            stdout.flush()
        statuses = [process.wait() for process in processes]
    finally:
        for process in processes:
            process.terminate()
            process.wait()
    for number, (stage, status) in enumerate(zip(pipe, statuses, strict=True), 1):
        if status and not (status in _CUT_OFF and number < len(pipe)):
            return f"{stage.text} failed with status {status}"
    return None


def run_job(job: Job, targets: Sequence[Path]) -> str | None:
    """Run the pipes in turn. On failure, remove the targets and say what failed."""
    failure: str | None = "interrupted"
    try:
        with contextlib.ExitStack() as files:
            stdin = files.enter_context(open(job.folder / job.stdin, "rb")) if job.stdin else None
            stdout = files.enter_context(open(job.folder / job.stdout, "wb")) if job.stdout else None
            for number, pipe in enumerate(job.pipes, 1):
                last = number == len(job.pipes)
                if failure := _run_pipe(pipe, job.folder, stdin if number == 1 else None, stdout if last else None):
                    break
        if missing := [target for target in targets if not failure and not target.exists()]:
            failure = f"the flow did not write {missing[0].name}"
    except OSError as error:
        failure = str(error)
    finally:
        for target in targets if failure else ():
            target.unlink(missing_ok=True)
    return failure
