"""Where the windows run changes nothing."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from reference import gibbs_state, sample_shots, xxz
from threadpoolctl import threadpool_info, threadpool_limits

from eeb_learn import ComputationError, learn
from eeb_learn._execution import serial_blas as _serial_blas
from eeb_learn._execution.processes import ProcessExecutor
from eeb_learn._methods.windows import method

OPTIONS = {"method": "windows", "window": 5, "uniform": True}


@pytest.fixture(scope="module")
def shots():
    return sample_shots(gibbs_state(xxz(7)), 10**4, 0)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.slow
def test_threads_and_processes_give_the_same_result(shots):
    alone = learn(shots, workers=1, **OPTIONS)
    assert learn(shots, workers=3, **OPTIONS) == alone
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert learn(shots, executor=processes, **OPTIONS) == alone


@pytest.mark.slow
def test_a_long_job_runs_in_local_processes_with_the_same_result(shots, monkeypatch):
    monkeypatch.setattr(method, "_LONG_JOB", 0.0)
    assert learn(shots, workers=2, **OPTIONS) == learn(shots, workers=1, **OPTIONS)


@pytest.mark.slow
def test_a_local_process_hands_back_errors_and_its_end_is_one():
    with ProcessExecutor(1) as executor:
        assert executor.submit(os.getpid).result() != os.getpid()
        with pytest.raises(ValueError, match="invalid literal"):
            executor.submit(int, "x").result()
        with pytest.raises(ComputationError, match="worker process ended"):
            executor.submit(os._exit, 1).result()


def test_threads_stand_in_where_no_process_can_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with ProcessExecutor(1) as executor:
        assert executor.submit(os.getpid).result() == os.getpid()


def test_a_given_executor_is_used_and_left_open(shots):
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *arguments):
            self.submitted += 1
            return super().submit(*arguments)

    with Counting(2) as executor:
        result = learn(shots, executor=executor, **OPTIONS)
        assert executor.submitted >= len(result.windows.fits)
        assert executor.submit(abs, -1).result() == 1


def test_blas_is_serial_during_the_fit_and_restored_after(shots):
    during, steps = set(), []

    def progress(stage, done, total):
        if "windows" in stage and total:
            steps.append((done, total))
            during.update(blas_threads())

    with threadpool_limits(2):
        before = blas_threads()
        learn(shots, progress=progress, **OPTIONS)
        assert blas_threads() == before
    assert during <= {1}
    assert steps[0][0] == 0
    assert steps[-1][0] == steps[-1][1]


def test_a_limit_that_belongs_to_one_thread_is_set_in_each_worker(shots, monkeypatch):
    own, seen = threading.local(), []

    @contextmanager
    def limit(limits, user_api):
        before, own.threads = getattr(own, "threads", 8), limits
        yield
        own.threads = before

    def spy(hamiltonian, solve=np.linalg.eigh):
        seen.append((threading.current_thread().name, getattr(own, "threads", 8)))
        return solve(hamiltonian)

    monkeypatch.setattr(_serial_blas, "_controller", lambda: SimpleNamespace(limit=limit))
    monkeypatch.setattr(np.linalg, "eigh", spy)
    with ThreadPoolExecutor(1, "worker") as executor:
        learn(shots, executor=executor, **OPTIONS)
        assert {threads for name, threads in seen if "worker" in name} == {1}
        assert executor.submit(lambda: own.threads).result() == own.threads == 8


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from eeb_learn import learn\n"
        "fields = {f'Z{i}': 0.5 for i in range(12)}\n"
        "result = learn(fields, method='windows', terms=list(fields), sigma=0.01, workers=2)\n"
        "print(round(result.coefficients[5], 2))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["-0.55"]
