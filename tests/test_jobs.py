"""The job scripts against stand-ins for SLURM's commands. `make slurm-test` uses the real ones."""

import subprocess

import pytest

from tests.commands import ENVIRONMENT, ROOT

STAND_INS = {
    "sbatch": 'while [[ $1 == --* ]]; do shift; done; exec bash "$@"',
    "srun": 'printf "%s\\n" "${@:5}"; exit "$STATUS"',
    "scontrol": 'echo "$*"',
}
NAME = "-a $(touch x); 'b' *.h5"


@pytest.fixture
def submit(here):
    for name, script in STAND_INS.items():
        (here / name).write_text(f"#!/usr/bin/env bash\n{script}\n")
        (here / name).chmod(0o755)

    def run(*arguments, status=0, **slurm):
        environment = ENVIRONMENT | {"PATH": f"{here}:{ENVIRONMENT['PATH']}", "STATUS": str(status)}
        environment |= {f"SLURM_{name}": str(value) for name, value in {"JOB_ID": 7, **slurm}.items()}
        done = subprocess.run([ROOT / "jobs" / "submit", *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout.splitlines()

    return run


def test_a_large_run_requeues_and_resumes_and_its_name_stays_text(here, submit):
    arguments = "large", NAME, "--size", "64", "--groups", "2", "--overwrite"
    assert submit(*arguments, status=75) == ["run", *arguments[2:], f"--output={NAME}", "requeue 7"]
    (here / NAME).touch()
    assert submit(*arguments, RESTART_COUNT=1) == ["resume", "--groups", "2", "--", NAME]
    assert not (here / "x").exists()


@pytest.mark.parametrize(("status", "restarts"), [(1, 0), (2, 0), (75, 20)])
def test_a_failure_or_too_many_requeues_end_the_job(submit, status, restarts):
    assert submit("reproduce", status=status, RESTART_COUNT=restarts) == ["reproduce", "--preset", "paper"]


def test_an_array_task_requeues_itself_alone_and_keeps_its_work(submit):
    array = {"ARRAY_JOB_ID": 7, "ARRAY_TASK_ID": 3, "ARRAY_TASK_MIN": 1, "ARRAY_TASK_COUNT": 4, "RESTART_COUNT": 1}
    printed = submit("sweep", "s.toml", "--overwrite", status=75, **array)
    assert printed == ["sweep", "s.toml", "--task", "2", "--tasks", "4", "requeue 7_3"]
