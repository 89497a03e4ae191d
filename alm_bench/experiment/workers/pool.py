"""Shares jobs among workers on this machine."""

import queue
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import groupby

from alm_bench.experiment.planning.plan import Job
from alm_bench.experiment.workers.worker import Worker
from alm_bench.model.run import Run

_ACTIVITY_SECONDS = 0.5
"""How often the workers are asked what is taking long."""


class _JobQueues:
    """The jobs that are left, in a queue for each problem.

    A worker stays on the problem that it has loaded. Once every problem has a worker, it helps with the longest queue.
    """

    def __init__(self, jobs: list[Job]) -> None:
        self._unassigned = deque(deque(group) for _, group in groupby(jobs, lambda job: id(job.problem)))
        self._assigned: dict[Worker, deque[Job]] = {}
        self._lock = threading.Lock()

    def take_for(self, worker: Worker) -> Job | None:
        """Remove and return the worker's next job, or None if no job is left."""
        with self._lock:
            if not self._assigned.get(worker):
                self._assigned[worker] = self._take_queue()
            jobs = self._assigned[worker]
            return jobs.popleft() if jobs else None

    def _take_queue(self) -> deque[Job]:
        """Return the queue for a worker that has run out of jobs."""
        if self._unassigned:
            return self._unassigned.popleft()
        return max(self._assigned.values(), key=len, default=deque())


def run_locally(
    jobs: list[Job], processes: int, keep: Callable[[Job, Run], None], activity: Callable[[str], None]
) -> None:
    """Make the runs in several workers. Pass each to `keep`, one at a time, and tell `activity` of any long set-up.

    Each worker is driven by a thread of its own. That thread calls `keep`, so that no run starts before the last one
    is stored, and none waits for a change of threads.
    """
    queues = _JobQueues(jobs)
    workers = [Worker() for _ in range(min(processes, len(jobs)))]
    callback_lock = threading.Lock()
    stopped = threading.Event()
    endings: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()  # for each thread, its exception or None

    def make_runs(worker: Worker) -> None:
        """Make runs until no job is left, or the pool is stopped."""
        while not stopped.is_set():
            job = queues.take_for(worker)
            if job is None:
                return
            run = worker.run(job)
            with callback_lock:
                if not stopped.is_set():  # or the run may have failed only because its worker was closed
                    keep(job, run)

    def drive(worker: Worker) -> None:
        """Make runs with a worker, close it, and report how that ended."""
        try:
            with closing(worker):
                make_runs(worker)
            endings.put(None)
        except BaseException as error:
            endings.put(error)

    def wait_for_ending() -> BaseException | None:
        """Report the workers' activity until one of the threads ends."""
        while True:
            with callback_lock:
                activities = [worker.activity() for worker in workers]
                activity("; ".join(text for text in activities if text))
            with suppress(queue.Empty):
                return endings.get(timeout=_ACTIVITY_SECONDS)

    try:
        for worker in workers:
            threading.Thread(target=drive, args=(worker,), daemon=True).start()
        for _ in workers:
            error = wait_for_ending()
            if error:
                raise error
    finally:
        with callback_lock:
            stopped.set()
        for worker in workers:
            worker.close()
