"""Compile the kernel once, and keep it. The compiler is that of the package `ziglang`, in a process of its own."""

import ctypes
import hashlib
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from cofail.errors import CofailError
from cofail.powerflow.ac import newton

SOURCES = Path(__file__).parent

_SHARED = ("MOST_STEPS", "STEPS_IN_A_ROW", "LEAST_DAMPING", "NEARLY_SOLVED", "FREE_ROUNDS", "LOWEST")

FLAGS = (
    *("-O2", "-s", "-shared", "-fPIC", "-nostdlib", "-ffreestanding", "-fno-stack-protector", "-mno-stack-arg-probe"),
    *("-fno-math-errno", "-ffp-contract=fast", "-fno-strict-aliasing", "-Wno-psabi"),
    *(f"-D{name}={getattr(newton, name)}" for name in _SHARED),
)

_LEVELS = {"x86_64_v4": {"X86_V4", "AVX512_SKX"}, "x86_64_v3": {"X86_V3", "AVX2"}}
"""The instruction sets of x86, each with NumPy's names for it."""


def processor() -> str:
    """Name a level and not this very processor, since a site is often built on another machine than it runs on."""
    extensions = np.show_config(mode="dicts")["SIMD Extensions"]
    present = {*extensions["baseline"], *extensions.get("found", ())}
    return next((level for level, names in _LEVELS.items() if names & present), "baseline")


def _tuning() -> list[str]:
    return [f"-mcpu={processor()}", *(["-mprefer-vector-width=512"] if processor() == "x86_64_v4" else [])]


@cache
def _file_name() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(SOURCES.glob("*.[ch]")))
    digest = hashlib.sha256(sources + repr(FLAGS).encode()).hexdigest()[:16]
    return f"kernel-{sys.platform}-{platform.machine()}-{processor()}-{digest}.{'dll' if os.name == 'nt' else 'so'}"


def _folders() -> Iterator[Path]:
    import platformdirs

    yield SOURCES / "__pycache__"
    yield platformdirs.user_cache_path("cofail")


_loaded: list[ctypes.CDLL] = []


def compiled() -> ctypes.CDLL | None:
    """Load the kernel if it has been compiled before."""
    for folder in () if _loaded else _folders():
        with suppress(OSError):
            _loaded.append(ctypes.CDLL(str(folder / _file_name())))
            break
    return next(iter(_loaded), None)


def library() -> ctypes.CDLL:
    """Load the kernel, and first compile it if need be. Where no folder can be written, only this process keeps it."""
    if found := compiled():
        return found
    print("Compiling the solver for this machine. That takes a few seconds, and is done once.", file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="cofail-", ignore_cleanup_errors=True) as scratch:
        built = build(Path(scratch) / _file_name(), *_tuning())
        for folder in _folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                (draft := folder / f"{built.name}.{os.getpid()}.part").write_bytes(built.read_bytes())
                draft.replace(folder / built.name)
                break
        _loaded.append(compiled() or ctypes.CDLL(str(built)))
    return _loaded[0]


def build(target: Path, *flags: str) -> Path:
    command = [
        sys.executable,
        "-m",
        "ziglang",
        "cc",
        *FLAGS,
        *flags,
        "-o",
        str(target),
        *map(str, sorted(SOURCES.glob("*.c"))),
    ]
    caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(target.parent / "cache"))
    done = subprocess.run(command, env=os.environ | caches, capture_output=True, text=True, check=False)
    if done.returncode:
        raise CofailError(f"The solver could not be compiled. Install cofail again.\n{done.stderr.strip()[-2000:]}")
    return target
