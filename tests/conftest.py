import os

# Tests run side by side, and small dense products gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

pytest.register_assert_rewrite("support.ac", "support.formats")
pytest_plugins = ["support.clock", "support.stores"]
