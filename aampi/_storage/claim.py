"""One writer to a file, without file locks, which some NFS and Lustre mounts lack.

The writer creates FILE.lock and keeps touching it. A claim whose job is known to be over, or that has not been
touched for a while, is taken over.
"""

import contextlib
import json
import os
import socket
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from aampi._errors import InputError
from aampi._storage.disk import companion

_HEARTBEAT = 10.0  # seconds
_STALE_AFTER = 120.0


class OutputTaken(InputError):
    """Another job is writing the file, or has written it."""


def _identity() -> dict[str, Any]:
    return {
        "host": socket.gethostname(),
        "pid": os.getpid(),
        "job": os.environ.get("SLURM_JOB_ID"),
        "restart": os.environ.get("SLURM_RESTART_COUNT"),
    }


def _is_over(holder: dict[str, Any]) -> bool:
    me = _identity()
    if me["job"] and holder["job"] == me["job"] and holder["restart"] != me["restart"]:
        return True  # this job, before it was requeued
    if holder["host"] != me["host"]:
        return False
    try:
        return psutil.Process(holder["pid"]).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Holder(NamedTuple):
    who: str  # in brackets, if it is known
    age: float  # the seconds since it last showed that it was alive
    is_alive: bool


def holder_of(output: Path) -> Holder | None:
    """The job that has claimed a file, if any has."""
    path = companion(output, ".lock")
    try:
        age, text = time.time() - path.stat().st_mtime, path.read_bytes()
    except FileNotFoundError:
        return None
    try:
        holder = json.loads(text)
        who, over = f" (process {holder['pid']} on {holder['host']})", _is_over(holder)
    except (ValueError, KeyError, TypeError):  # its writer has not filled it in yet, or died before it could
        who, over = "", age > _HEARTBEAT
    return Holder(who, age, not over and age < _STALE_AFTER)


class Claim:
    def __init__(self, output: Path) -> None:
        self._path = companion(output, ".lock")
        try:
            if not self._create() and not (self._clear_stale(output) and self._create()):
                raise OutputTaken(f"another job has just started writing {output}")
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}") from None
        self._released = threading.Event()
        threading.Thread(target=self._beat, daemon=True).start()

    def _create(self) -> bool:
        try:
            descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            return False
        try:
            os.write(descriptor, json.dumps(_identity()).encode())
        except OSError:
            self._path.unlink()
            raise
        finally:
            os.close(descriptor)
        return True

    def _clear_stale(self, output: Path) -> bool:
        if (holder := holder_of(output)) and holder.is_alive:
            raise OutputTaken(
                f"another job{holder.who} is writing {output}. If it has died, wait {_STALE_AFTER:.0f} s or "
                f"delete {self._path}."
            )
        if holder:
            self._path.unlink(missing_ok=True)
        return True

    def _beat(self) -> None:
        while not self._released.wait(_HEARTBEAT):
            with contextlib.suppress(OSError):
                os.utime(self._path)

    def release(self) -> None:
        self._released.set()
        with contextlib.suppress(OSError):
            self._path.unlink()
