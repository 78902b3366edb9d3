"""A guess at the annihilator of 1 in a presented module, from its images modulo primes."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, closing
from itertools import islice

from flint import fmpz

from dbridge.algebra import Operator
from dbridge.algebra.weyl import Exponents
from dbridge.cas.modular import Elsewhere, Image, Imager, images_task, leading_monomial
from dbridge.cas.protocol import Backend
from dbridge.errors import BackendError
from dbridge.executor import open_executor, spare_capacity
from dbridge.integration.reconstruction import Lift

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
                key = tuple(map(leading_monomial, image.operators))
                if key in lifts:
                    lifts[key].add(image)
                else:
                    lifts[key] = Lift(image)
            majority = max(lifts.values(), key=lambda lift: lift.modulus, default=None)
            if majority and (operators := majority.candidates()) is not None:
                return operators
            between_batches()
            images = next(batches)


def _images(
    imager: Imager, primes: Iterator[int], backend: Backend, executor: Executor | None
) -> Generator[list[Image], None, None]:
    """Batches of images without end. This process always computes; workers join a long job."""
    start, used, size = time.monotonic(), 0, 1
    pending: set[Future[list[Image]]] = set()
    with ExitStack() as stack:
        pool = executor or stack.enter_context(open_executor())
        stack.callback(lambda: [future.cancel() for future in pending])
        # Two tasks for each worker, so that none idles while this process is busy.
        in_flight = 2 * spare_capacity(pool)
        while True:
            before = time.monotonic()
            images = imager([*islice(primes, size)], backend)
            now, used = time.monotonic(), used + size
            for future in [future for future in pending if future.done()]:
                pending.remove(future)
                try:
                    images += future.result()
                except BackendError:
                    # Any primes will do, and a failure of the problem's own will recur here.
                    in_flight = 0
            yield images
            # Batches grow with the work done, which bounds both the overheads and the excess.
            each = max(now - before, 1e-6) / size
            size = max(used // 6, min(3 * used, int(_SHORTEST_BATCH_SECONDS / each)))
            size = max(1, min(size, int(_LONGEST_BATCH_SECONDS / each)))
            while len(pending) < in_flight and now - start > _SECONDS_BEFORE_WORKERS:
                task = imager, [*islice(primes, size)], Elsewhere.like(backend)
                pending.add(pool.submit(images_task, *task))
