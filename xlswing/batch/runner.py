"""Prices a plan on this machine's cores or on a cluster, passing over what its journal already holds."""

import contextlib
import time
from collections.abc import Callable, Iterator

from xlswing.batch.chunks import Pool, Task, value_tasks
from xlswing.batch.cluster import ClusterPool
from xlswing.batch.journal import Journal
from xlswing.batch.local import LocalPool
from xlswing.batch.plan import Plan
from xlswing.batch.rows import refused

_SAVE_SECONDS = 1.0


def fill_journal(plan: Plan, journal: Journal, pool: Pool, progress: Callable[[int, int], None]) -> int:
    """Returns how many results were reused. `progress` is told the number done, and the number reused."""
    done = reused = 0

    def missing() -> Iterator[Task]:
        nonlocal done, reused
        for task, fault in plan.tasks():
            if journal.enrol(task.key):
                done, reused = done + 1, reused + 1
            elif fault:
                journal.record([(task.key, refused(fault))])
                done += 1
            else:
                yield task

    saved = time.monotonic()
    for results in value_tasks(missing(), pool):
        journal.record(results)
        done += len(results)
        if time.monotonic() > saved + _SAVE_SECONDS:
            journal.save()
            saved = time.monotonic()
        progress(done, reused)
    journal.save()
    return reused


def open_pool(workers: int | None, scheduler: str | None) -> contextlib.AbstractContextManager[Pool]:
    pool = LocalPool(workers) if scheduler is None else ClusterPool(scheduler)
    return contextlib.closing(pool)
