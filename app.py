"""The web app, for `python app.py` and `gunicorn app:server`."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parent / folder) for folder in ("core", "dashboard")]

from cofail_app.server import create_app, run  # noqa: E402

app = create_app()
server = app.server

if __name__ == "__main__":
    run(app)
