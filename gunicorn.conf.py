"""gunicorn reads this file by itself when it starts in this folder."""

import gc
import os
import resource
import sys
from contextlib import suppress
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parent / folder) for folder in ("core", "dashboard")]
# A container sees all its host's cores, and BLAS would start a thread, with its memory, for each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cofail.frontend.studies import compile_kernel  # noqa: E402
from cofail_app.hosting import memory  # noqa: E402
from cofail_app.hosting.configuration import settings  # noqa: E402
from cofail_app.hosting.logs import FORMAT  # noqa: E402

workers = settings().workers
threads = 4
preload_app = True
worker_connections = 2000
keepalive = 95  # longer than a platform's router keeps a connection
forwarded_allow_ips = ""  # COFAIL_PROXIES decides whose headers count
limit_request_line = 8190
control_socket_disable = True
logconfig_dict = {
    "root": {"level": "WARNING", "handlers": ["stdout"]},
    "formatters": {"plain": {"format": FORMAT}},
    "handlers": {"stdout": {"class": "logging.StreamHandler", "formatter": "plain", "stream": "ext://sys.stdout"}},
    # Its access log would hold whole addresses.
    "loggers": {"gunicorn.error": {"level": "INFO", "propagate": True}, "gunicorn.access": {"level": "WARNING"}},
}


def on_starting(server):
    compile_kernel()  # now, since a job has too little memory for the compiler
    memory.keep_budget()
    # Each student's open connection takes a file, and many systems start a process with room for 1,024.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(2 * worker_connections, hard)), hard))


def pre_fork(server, worker):
    gc.freeze()  # or the collector would touch, and so copy, every page that the workers share
