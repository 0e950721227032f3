web: MALLOC_ARENA_MAX=2 PYTHONMALLOC=malloc gunicorn app:server --bind 0.0.0.0:${PORT:-8000}
worker: PYTHONPATH=core:dashboard python -m cofail_app.hosting.worker
