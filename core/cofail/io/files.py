"""From files, a folder or an archive to the reader for their format."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cofail.errors import GridError
from cofail.io import sniff
from cofail.io.archives import Unpacker, is_archive, is_clutter
from cofail.io.markup import parse_json
from cofail.io.source import File, Opened, Request, SizeLimits
from cofail.io.text import decode
from cofail.model.words import listing

FORMATS = (
    "MATPOWER (.m, .mat), PSS/E (RAW, RAWX), pandapower, PyPSA, CGMES, UCTE, XIIDM, JIIDM, GraphML, "
    "tables (CSV, TSV, XLSX) and its own studies"
)

_LINKS, _NODES = r"links?|branch(?:es)?|lines?|edges?|pipes?", ("nodes", "node", "buses", "bus", "injections")
_BESIDE_PYPSA = ("meta.json", "crs.json")
_DOCUMENTS = (".md", ".rst", ".pdf", ".png", ".jpg", ".svg", ".html", *_BESIDE_PYPSA)
_PYPSA_FILES = ("network.csv", "buses.csv", "lines.csv", "transformers.csv", "generators.csv", "loads.csv")
_CGMES_PROFILE = re.compile(r"(?<![A-Za-z])(EQ|TP|SSH|SV)(?![A-Za-z])")


def read_paths(paths: Sequence[Path], request: Request) -> Opened:
    """Read files, archives or folders. For one file of a set, the other files in its folder are read too."""
    found, notes = [], []
    for path in paths:
        if not (path.is_dir() or path.is_file()):
            raise GridError(f"{path} is neither a file nor a folder.")
        if path.is_file():
            request.limits.size(path.stat().st_size, path.name)
        found += _in_folder(path, request.limits) if path.is_dir() else [path]
    if len(paths) == 1 and paths[0].is_file() and (others := _companions(paths[0], request.limits)):
        found += others
        notes = [f"These files of the same folder were read too: {listing([path.name for path in others], 12)}."]
    files = [File.at(path, request.limits) for path in found]
    if paths[0].is_dir():  # an archive beside a model is a copy or a result, unless it is all there is
        loose = [file for file in files if not is_archive(file) and sniff.sniff(file)]
        files = (
            files if not loose or sniff.CGMES in map(sniff.sniff, loose) else [f for f in files if not is_archive(f)]
        )
    opened = read_files(files, paths[0].resolve().name if paths[0].is_dir() else paths[0].name, request)
    return _with_notes(opened, notes)


def _in_folder(folder: Path, limits: SizeLimits) -> list[Path]:
    try:
        paths = sorted(path for path in folder.iterdir() if not is_clutter(path.name) and path.is_file())
    except OSError as error:
        raise GridError(f"{folder} cannot be read: {error.strerror}.") from None
    if len(paths) > limits.files:
        raise GridError(f"{folder} holds more than the limit of {limits.files:,} files.")
    return paths


def _companions(path: Path, limits: SizeLimits) -> list[Path]:
    name = path.name.lower()
    if name.endswith(".xml") and _CGMES_PROFILE.search(path.name):
        profiles = (_CGMES_PROFILE.sub(profile, path.name) for profile in ("EQ", "TP", "SSH", "SV"))
        return [other for text in profiles if (other := path.with_name(text)) != path and other.is_file()]
    if not name.endswith((".csv", ".tsv", ".txt")):
        return []
    try:
        beside = {other.name.lower(): other for other in path.parent.iterdir() if other.name != path.name}
    except OSError:
        return []
    if {"network.csv", "buses.csv"} <= {name, *beside} and name in _PYPSA_FILES:
        return [
            other for other in _in_folder(path.parent, limits) if other.suffix == ".csv" and other.name != path.name
        ]
    if re.search(_LINKS, name):
        wanted = [re.sub(_LINKS, word, name, count=1) for word in (*_NODES, "gen", "generators", "loads")]
        return [beside[other] for other in wanted if other in beside]
    if re.search("nodes?|bus(?:es)?", name):
        for word in ("links", "link", "branch", "branches", "lines", "edges", "pipes"):
            if links := beside.get(re.sub("nodes?|bus(?:es)?", word, name, count=1)):
                return [links, *(other for other in _companions(links, limits) if other.name != path.name)]
    return []


def read_files(files: Sequence[File], name: str, request: Request) -> Opened:
    """`name` is the name of the grid, if several files make it up."""
    files = list(Unpacker(request.limits).expanded(files))
    kinds = defaultdict(list)
    for file in files:
        if len(files) == 1 or file.base not in _BESIDE_PYPSA:
            kinds[sniff.sniff(file)].append(file)
    unknown = kinds.pop("", [])
    if not kinds:
        kinds[sniff.TABLE] = _perhaps_tables(unknown, name)
    elif sniff.TABLE in kinds:
        kinds[sniff.TABLE] += [
            file for file in unknown if file.suffix == ".txt" and re.search("node|bus|link", file.base)
        ]
    tables = [*kinds.pop(sniff.TABLE, []), *kinds.pop(sniff.WORKBOOK, [])]
    cgmes = kinds.pop(sniff.CGMES, [])
    models = [(kind, [file]) for kind, found in kinds.items() for file in found]
    if cgmes:
        models.append((sniff.CGMES, cgmes))
    if tables and (not models or any(re.search(f"{_LINKS}|^transformers", file.base) for file in tables)):
        opened, used = _read_tables(tables, name, request), tables
    elif len(models) == 1:
        opened, used = _read_model(*models[0], name, request), models[0][1]
    else:
        raise GridError(
            f"{name} holds several grids: {listing([found[0].name for _, found in models])}. Open one of these files."
        )
    if request.snapshot is not None and not opened.snapshots:  # a study may hold snapshots too
        opened = replace(opened, grid=opened.grid.at(request.snapshot))
    if request.columns and not opened.tables:
        raise GridError(f"{name} is {opened.format}, which has no columns to choose.")
    request.limits.count(max(len(opened.grid.nodes), len(opened.grid.links)), name, "nodes or links")
    others = [file.name for file in files if file not in used and not file.base.endswith(_DOCUMENTS)]
    return _with_notes(opened, [f"These files were not read: {listing(others)}."] if others else [])


def _perhaps_tables(files: list[File], name: str) -> list[File]:
    if not files:
        raise GridError(f"{name} holds no files.")
    for file in files:
        if file.suffix in sniff.FOREIGN:
            raise GridError(f"{file.name} is {sniff.FOREIGN[file.suffix]}.")
    if len(files) == 1 and not files[0].head.strip():
        raise GridError(f"{files[0].name} is empty.")
    from cofail.io.tables.sheets import looks_like_table

    if not (tables := [file for file in files if looks_like_table(file)]):
        raise GridError(f"{name} is in no format that cofail knows. It reads {FORMATS}.")
    return tables


def _with_notes(opened: Opened, notes: list[str]) -> Opened:
    return replace(opened, grid=replace(opened.grid, notes=(*notes, *opened.grid.notes))) if notes else opened


def _read_tables(files: list[File], name: str, request: Request) -> Opened:
    from cofail.io.pandapower import document
    from cofail.io.pandapower.model import grid_from_net
    from cofail.io.pypsa import stores
    from cofail.io.pypsa.model import opened_network
    from cofail.io.tables import sheets, workbooks
    from cofail.io.tables.model import read_tables

    by_name, found, limits = {file.base: file for file in files}, [], request.limits
    if len(by_name) < len(files):
        raise GridError(f"{name} holds several folders with files of the same names. Open one of those folders.")
    if stores.is_folder(by_name):
        return opened_network(stores.from_folder(name, by_name, limits), "PyPSA", request)
    for file in files:
        if sniff.sniff(file) != sniff.WORKBOOK:
            found.append(sheets.from_text(file, limits))
            continue
        book = workbooks.read(file, limits)
        if len(files) > 1 and (stores.is_workbook(book) or document.is_workbook(book)):
            raise GridError(f"{name} holds the whole model {file.name}, and other tables too. Open that file alone.")
        if stores.is_workbook(book):
            return opened_network(stores.from_workbook(file.name, workbooks.plain(book), limits), "PyPSA", request)
        if document.is_workbook(book):
            return Opened(grid_from_net(document.from_workbook(file.name, workbooks.plain(book))), "pandapower")
        found += [sheets.from_rows(f"{file.name}: {title}", rows, "row", limits) for title, rows in book.items()]
    return read_tables(found, name, "tables", request)


def _read_model(kind: str, files: list[File], name: str, request: Request) -> Opened:
    """Each reader is imported only for a file of its kind."""
    file, limits = files[0], request.limits
    if kind == sniff.MATPOWER:
        from cofail.io.matpower import read_m

        return Opened(read_m(file.data, file.name, limits), kind)
    if kind == sniff.MAT:
        from cofail.io.matpower.mat import read_mat

        return Opened(read_mat(file.data, file.name, limits), kind)
    if kind == sniff.RAW:
        from cofail.io.psse import read_raw

        return Opened(read_raw(file.data, file.name, limits), kind)
    if kind == sniff.NETCDF:
        from cofail.io.pypsa.model import opened_network
        from cofail.io.pypsa.stores import from_netcdf

        with from_netcdf(file, request) as stored:
            return opened_network(stored, kind, request)
    if kind == sniff.GRAPHML:
        from cofail.io.tables.graphml import from_graphml
        from cofail.io.tables.model import read_tables

        return read_tables(from_graphml(file, limits), file.name, kind, request)
    if kind == sniff.JSON:
        return _read_json(file, limits)
    return _read_by_powsybl(kind, files, name if kind == sniff.CGMES else file.name, limits)


def _read_by_powsybl(kind: str, files: list[File], name: str, limits: SizeLimits) -> Opened:
    from cofail.io.powsybl.importing import network_of
    from cofail.io.powsybl.model import grid_from_network

    network, notes = network_of(kind, name, files, limits)
    return Opened(grid_from_network(network, name, kind, notes), kind)


def _read_json(file: File, limits: SizeLimits) -> Opened:
    from cofail.io.pandapower.document import from_document, is_pandapower
    from cofail.io.pandapower.model import grid_from_net
    from cofail.io.psse import read_rawx
    from cofail.io.psse.rawx import is_rawx
    from cofail.io.study import is_study, read_study

    document = parse_json(decode(file.data), file.name, limits)
    if is_study(document):
        return read_study(document, file.name, limits)
    if is_rawx(document):
        return Opened(read_rawx(document, file.name, limits), "PSS/E RAWX")
    if isinstance(document, dict) and {"version", "id", "caseDate"} <= document.keys():
        return _read_by_powsybl("JIIDM", [file], file.name, limits)
    if not is_pandapower(document):
        raise GridError(
            f"{file.name} is JSON, but neither a pandapower network nor a RAWX case, JIIDM or a cofail study."
        )
    return Opened(grid_from_net(from_document(document, file.name, limits)), "pandapower")
