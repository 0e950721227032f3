FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 PYTHONPATH=/srv/core:/srv/dashboard MALLOC_ARENA_MAX=2 PYTHONMALLOC=malloc PORT=8000
WORKDIR /srv
COPY requirements.txt ./
RUN pip install --no-cache-dir -r requirements.txt
COPY app.py gunicorn.conf.py LICENSE ./
COPY core core
COPY dashboard dashboard
COPY assets assets
RUN python -m compileall -q core dashboard && python -m cofail.powerflow.ac.kernel && useradd --create-home cofail

USER cofail
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import os, urllib.request as r; r.urlopen(f'http://127.0.0.1:{os.environ[\"PORT\"]}/healthz')"]
# gunicorn listens on 0.0.0.0:$PORT. For a job worker, run: python -m cofail_app.hosting.worker
CMD ["gunicorn", "app:server"]
