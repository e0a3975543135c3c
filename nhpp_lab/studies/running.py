"""Run batches of work here or on an executor, with a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from nhpp_lab._checks import Seed, as_instance, as_rng


def seeds(rng: Seed, count: int) -> list[np.random.SeedSequence]:
    """Return an independent seed for each batch, so that it cannot matter where a batch runs."""
    return np.random.SeedSequence(as_rng(rng).integers(2**63, size=2).tolist()).spawn(count)


def run(
    work: Callable[..., Any],
    batches: Sequence[tuple[Any, ...]],
    sizes: Sequence[int],
    executor: Executor | None,
    progress: bool,
) -> Iterator[Any]:
    """Yield `work(*batch)` for each batch, in order. An interrupt cancels what has not begun."""
    from tqdm.auto import tqdm

    futures: list[Future[Any]] = []
    bar = tqdm(total=sum(sizes), unit=" runs", delay=2, leave=False, disable=not progress)
    try:
        if executor is not None:
            remedy = "Give a concurrent.futures.Executor; with Dask, client.get_executor()."
            as_instance(executor, Executor, "an executor", remedy)
            futures.extend(executor.submit(work, *batch) for batch in batches)
        for i, size in enumerate(sizes):
            yield futures[i].result() if futures else work(*batches[i])
            bar.update(size)
    finally:
        bar.close()
        for future in futures:
            future.cancel()
