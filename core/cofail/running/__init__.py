"""Run long work: its progress, threads, worker processes, checkpoints and Dask."""
