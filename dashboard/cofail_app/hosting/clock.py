"""The clocks by which jobs, leases and waits run out. A test replaces them, so that it does not depend on speed."""

import time

wall = time.time
"""For times that other processes read."""
steady = time.perf_counter
"""For durations within this process."""
cpu = time.thread_time
