"""A guess at the annihilator of 1 in a presented module, from its images modulo primes."""

import logging
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import closing, nullcontext
from itertools import islice

from flint import fmpz

from dbridge.algebra import Operator
from dbridge.algebra.weyl import Exponents
from dbridge.cas.modular import Elsewhere, Image, Imager, images_task
from dbridge.cas.protocol import Backend
from dbridge.executor import open_executor, spare_capacity
from dbridge.integration.reconstruction import Lift
from dbridge.runtime import checkpoint

_SECONDS_BEFORE_WORKERS = 0.3  # about what it costs to start one
_SHORTEST_BATCH_SECONDS = 0.04
_LONGEST_BATCH_SECONDS = 2.0


def primes_avoiding(number: int) -> Iterator[int]:
    """The primes below 2^31 that do not divide the number, descending."""
    return (n for n in range(2**31 - 1, 2, -2) if fmpz(n).is_prime() and number % n)


def guess(
    imager: Imager,
    primes: Iterator[int],
    backend: Backend,
    executor: Executor | None,
    between_batches: Callable[[], None],
    known: Sequence[Image] = (),
) -> list[Operator]:
    """A candidate for the reduced basis over Q, with the leading monomials of some image.

    Images are grouped by leading monomials, so the few unlucky primes never meet the others.
    """
    lifts: dict[tuple[Exponents, ...], Lift] = {}
    with closing(_images(imager, primes, backend, executor)) as batches:
        images = known
        while True:
            for image in images:
                key = tuple(map(Operator.leading_monomial, image.operators))
                if key in lifts:
                    lifts[key].add(image)
                else:
                    lifts[key] = Lift(image)
            majority = max(lifts.values(), key=lambda lift: lift.modulus, default=None)
            if majority and (operators := majority.candidates()) is not None:
                return operators
            between_batches()
            images = next(batches)


class _Workers:
    """Batches in other processes. Any primes will do, so a failure only retires the workers."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._pending: set[Future[list[Image]]] = set()
        self._retired = False

    def exchange(self, task: Callable[[], tuple[Imager, list[int], Elsewhere]]) -> list[Image]:
        """Collect the finished batches, and hand out new ones."""
        images: list[Image] = []
        try:
            for future in [future for future in self._pending if future.done()]:
                self._pending.remove(future)
                images += future.result()
            # Two tasks for each worker, so that none idles while this process is busy.
            wanted = 0 if self._retired else 2 * spare_capacity(self._executor)
            while len(self._pending) < wanted:
                self._pending.add(self._executor.submit(images_task, *task()))
        except Exception as error:
            checkpoint()
            if not self._retired:
                logging.getLogger(__name__).warning("going on without the workers: %s", error)
            self._retired = True
        return images

    def close(self) -> None:
        for future in self._pending:
            future.cancel()


def _images(
    imager: Imager, primes: Iterator[int], backend: Backend, executor: Executor | None
) -> Generator[list[Image], None, None]:
    """Batches of images without end. This process always computes; workers join a long job."""
    start, used, size = time.monotonic(), 0, 1
    with (
        open_executor() if executor is None else nullcontext(executor) as pool,
        closing(_Workers(pool)) as workers,
    ):

        def task() -> tuple[Imager, list[int], Elsewhere]:
            return imager, [*islice(primes, size)], Elsewhere.like(backend)

        while True:
            before = time.monotonic()
            images = imager([*islice(primes, size)], backend)
            now, used = time.monotonic(), used + size
            # Batches grow with the work done, which bounds both the overheads and the excess.
            each = max(now - before, 1e-6) / size
            size = max(used // 6, min(3 * used, int(_SHORTEST_BATCH_SECONDS / each)))
            size = max(1, min(size, int(_LONGEST_BATCH_SECONDS / each)))
            if now - start > _SECONDS_BEFORE_WORKERS:
                images += workers.exchange(task)
            yield images
