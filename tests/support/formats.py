"""One small grid in every format, and ways to compare what is read."""

import io
import zipfile

import numpy as np
import pytest

import cofail
from cofail.io.files import read_files
from cofail.io.source import File, Request
from support.files import ROOT

SAMPLES = ROOT / "tests" / "io" / "samples"


def flows(grid, failed=(), **settings):
    return dict(zip(grid.link_ids, cofail.fail(grid, failed, **settings).exact.tolist(), strict=True))


def sorted_flows(grid):
    return np.sort(np.abs(cofail.fail(grid, []).base))


def six():
    """`matpower/clean.m`, whose flows are tested against MATPOWER's."""
    return cofail.load(SAMPLES / "matpower" / "clean.m")


def assert_is_six(grid):
    for failed in ([], ["35-40", "10-20"], ["40-500", "500-61"]):
        assert flows(grid, failed) == pytest.approx(flows(six(), failed))
    assert dict(zip(grid.link_ids, grid.ratings, strict=True)) == dict(zip(six().link_ids, six().ratings, strict=True))


def opened(files, **request):
    """From {name: text or bytes}, as an upload is."""
    given = [File(name, data.encode() if isinstance(data, str) else data) for name, data in files.items()]
    return read_files(given, next(iter(files)), Request(**request))


def read(name, data, **request):
    return opened({name: data}, **request).grid


def refused(files, **request):
    with pytest.raises(cofail.CofailError) as caught:
        opened(files, **request)
    return str(caught.value)


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def folder(path):
    return {file.name: file.read_bytes() for file in sorted(path.iterdir())}


def assert_cuts_are_refused_or_right(name, data, n=25, others=None, *, or_warns=False):
    """`or_warns` is for a format whose last sections may be absent from a whole file."""
    whole = flows(opened({name: data, **(others or {})}).grid)
    for size in np.linspace(0, len(data) - 1, n).astype(int):
        try:
            grid = opened({name: data[:size], **(others or {})}).grid
        except cofail.CofailError:
            continue
        if not (or_warns and "cut short" in " ".join(grid.warnings)):
            assert flows(grid) == pytest.approx(whole), f"{name} cut at {size}"
