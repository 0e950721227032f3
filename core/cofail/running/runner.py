"""Run the pieces of a long study: in this process, on the local cores, or on a Dask cluster.

A job is a callable that holds the grid. It reaches each worker once, and is then called with one piece after
another. The pieces do not depend on where they run, so neither does the result.
"""

import hashlib
import os
import time
import zipfile
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from cofail.errors import CofailError
from cofail.io.source import require_extra
from cofail.running.progress import Progress

Arrays = dict[str, np.ndarray]
Job = Callable[[Any], Arrays]
Submit = Callable[[Any], Any]
"""Takes a piece, and gives a future."""

WORTH_PROCESSES = 4.0
"""Seconds of remaining work, from which it pays to start further processes."""

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@cache
def code_digest(package: Path = Path(__file__).parents[1]) -> str:
    """Tell this copy of a package from any other. Two checkouts can differ and have one version number."""
    files = sorted([*package.rglob("*.py"), *package.rglob("*.[ch]")], key=Path.as_posix)
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in files)).hexdigest()


class Runner(AbstractContextManager["Runner"]):
    """`checkpoint` is a folder that keeps each finished piece, so that the same study can go on after an interrupt."""

    def __init__(
        self,
        cores: int = 1,
        scheduler: str | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._cores, self.progress, self._stack = cores, progress, ExitStack()
        self._folder = None if checkpoint is None else Path(checkpoint).expanduser()
        if self._folder:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise CofailError(f"The checkpoint folder {self._folder} cannot be made: {error.strerror}.") from None
        self._client = None if scheduler is None else self._stack.enter_context(_connected(scheduler))

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def keeps(self) -> bool:
        """Whether there is a checkpoint, and so any use for an identity."""
        return self._folder is not None

    @property
    def n_workers(self) -> int:
        return max(sum(self._client.nthreads().values()), 1) if self._client else self._cores

    def each(
        self, job: Job, pieces: Sequence[Any], identity: str, stage: str, span: tuple[float, float] = (0, 1)
    ) -> Iterator[Arrays]:
        """Give the results in the order of `pieces`.

        `identity` must tell this job from any other that would give other results. Progress runs over `span`.
        """
        paths = [self._path(self._folder, identity, piece) for piece in pieces] if self._folder else []
        kept = {k for k, path in enumerate(paths) if zipfile.is_zipfile(path)}
        with closing(self._computed(job, pieces, deque(k for k in range(len(pieces)) if k not in kept))) as computed:
            for k in range(len(pieces)):
                if k not in kept or (found := _read(paths[k])) is None:
                    found = job(pieces[k]) if k in kept else next(computed)
                    if paths:
                        _write(paths[k], found)
                yield found
                if self.progress:
                    self.progress(span[0] + (span[1] - span[0]) * (k + 1) / len(pieces), stage)

    def _path(self, folder: Path, identity: str, piece: Any) -> Path:
        content = piece.tobytes() if isinstance(piece, np.ndarray) else repr(piece).encode()
        return folder / f"{hashlib.sha256(f'{code_digest()} {identity}'.encode() + content).hexdigest()[:32]}.npz"

    def _computed(self, job: Job, pieces: Sequence[Any], left: deque[int]) -> Generator[Arrays, None, None]:
        total, began = len(left), time.perf_counter()
        while left and not self._client:
            done, spent = total - len(left), time.perf_counter() - began
            if self._cores > 1 and len(left) > 1 and done and spent / done * len(left) > WORTH_PROCESSES:
                break
            yield job(pieces[left.popleft()])
        if not left:
            return
        waiting: deque[Any] = deque()
        with _on_cluster(self._client, job) if self._client else _on_cores(self._cores, job) as submit:
            while left or waiting:
                ahead = 3 * self.n_workers
                while left and len(waiting) < ahead:
                    waiting.append(submit(pieces[left.popleft()]))
                yield waiting.popleft().result()


_job: Job
"""In a worker process: the job that it was started for."""


def _receive(job: Job) -> None:
    global _job
    _job = job


def _run(piece: Any) -> Arrays:
    return _job(piece)


@contextmanager
def _on_cores(cores: int, job: Job) -> Iterator[Submit]:
    """Unlike the standard library's pool, loky's does not run the caller's script again in each process."""
    import loky
    from loky.process_executor import TerminatedWorkerError

    pool = loky.ProcessPoolExecutor(cores, initializer=_receive, initargs=(job,), env=_ONE_THREAD)
    try:
        yield lambda piece: pool.submit(_run, piece)
    except TerminatedWorkerError:
        raise CofailError(
            "A worker process was killed, perhaps for lack of memory. Try again with fewer --threads. "
            "With --checkpoint, the study goes on where it stopped."
        ) from None
    finally:
        pool.shutdown(wait=True, kill_workers=True)


@contextmanager
def _on_cluster(client: Any, job: Job) -> Iterator[Submit]:
    """The job is the result of a task, and not scattered data, so Dask can send it again if its workers die."""
    import pickle
    import warnings
    from concurrent.futures import CancelledError

    import cloudpickle
    from distributed import KilledWorker

    ours = code_digest()

    def checked(function: Callable[[Any], Any], argument: Any) -> Any:
        """Being local, this function travels to the worker whole, and so runs under any cofail."""
        if import_module(__name__).code_digest() != ours:
            raise CofailError("A Dask worker has another version of cofail. Install the same cofail on each worker.")
        return function(argument)

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = client.submit(checked, pickle.loads, cloudpickle.dumps(job), pure=False)
        yield lambda piece: client.submit(checked, held, piece, pure=False)
    except KilledWorker:
        raise CofailError("The Dask workers died again and again on one piece. Give them more memory.") from None
    except ModuleNotFoundError as error:
        raise CofailError(f"The Dask workers lack {error.name}. Install the same cofail on each of them.") from None
    except Exception as error:  # what a closed client raises depends on the version of Dask
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        raise CofailError(
            "The connection to the Dask scheduler was lost. With --checkpoint, the study goes on where it stopped."
        ) from None
    finally:
        with suppress(Exception):
            held.cancel()


def _connected(address: str) -> Any:
    require_extra("dask", "distributed", "A scheduler is a Dask cluster's")
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise CofailError(f"No Dask scheduler answers at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        raise CofailError(
            f"The Dask scheduler at {address} has no workers. Start one with: dask worker {address}"
        ) from None
    return client


def _read(path: Path) -> Arrays | None:
    try:
        with np.load(path, allow_pickle=False) as file:
            return dict(file)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _write(path: Path, arrays: Arrays) -> None:
    """An interrupt must not leave half a file under the final name."""
    partial = path.with_suffix(f".{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
        partial.replace(path)
    except OSError as error:
        raise CofailError(f"The checkpoint {path} cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()
