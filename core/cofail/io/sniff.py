"""Tell a file's format from its content. The extension decides only where the content does not."""

import re

from cofail.io.archives import is_workbook
from cofail.io.source import File
from cofail.io.text import decode

MATPOWER, MAT, RAW, JSON, NETCDF = "MATPOWER", "MATPOWER .mat", "PSS/E RAW", "JSON", "PyPSA netCDF"
CGMES, UCTE, XIIDM, GRAPHML, WORKBOOK, TABLE = "CGMES", "UCTE", "XIIDM", "GraphML", "XLSX", "CSV"

FOREIGN = {
    ".xls": "an old Excel workbook. Save it as .xlsx or CSV",
    ".ods": "an OpenDocument spreadsheet. Save it as .xlsx or CSV",
    ".sav": "a binary case of PSS/E. Export it as RAW, revision 33 to 35",
    ".biidm": "PowSyBl's binary format. Export it as XIIDM or JIIDM",
    ".con": "a list of contingencies, not a grid. Give it to `cofail screen --contingencies`",
    ".sub": "a file of subsystems, not a grid. Give it to `cofail screen --subsystems`",
    ".mon": "a file of monitored elements, not a grid. Give it to `cofail screen --monitor`",
    ".pwb": "a binary case of PowerWorld. Export it as PSS/E RAW or MATPOWER",
    ".aux": "a PowerWorld auxiliary file. Export the case as PSS/E RAW or MATPOWER, or give a list to --contingencies",
    ".epc": "a PSLF case. Export it as PSS/E RAW",
    ".pfd": "a PowerFactory project. Export it as CGMES, UCTE or PSS/E RAW",
    ".dgs": "a PowerFactory export. Export it as CGMES, UCTE or PSS/E RAW instead",
    ".h5": "an HDF5 file. Export a PyPSA network with export_to_netcdf",
    **dict.fromkeys((".p", ".pkl", ".pickle"), "a pickle, and opening one can run code. Save the network as JSON"),
}
_BY_SUFFIX = {
    ".m": MATPOWER,
    ".raw": RAW,
    ".uct": UCTE,
    ".ucte": UCTE,
    ".graphml": GRAPHML,
    ".xiidm": XIIDM,
    **dict.fromkeys((".json", ".rawx", ".jiidm"), JSON),
}
_BY_SUFFIX |= {".mat": MAT, ".nc": NETCDF, ".csv": TABLE, ".tsv": TABLE, ".tab": TABLE}

_ROOT = re.compile(r"<([\w.:-]++)[\s>/]")
_MATPOWER = re.compile(
    r"^[ \t]*+(function[ \t]++[^=\n]{1,200}=|\w++\.(bus|baseMVA|branch|version)[ \t]*+=)", re.MULTILINE
)
_RAW_HEADER = re.compile(r"\s*+[01](\s*+,\s*+|\s++)\d++\.?\d*+\s*+(,?\s*+\d\d\b.*|/.*)?")


def sniff(file: File) -> str:
    """Name the format, or give an empty text if cofail does not know it."""
    head = file.head
    if head.startswith(b"MATLAB"):
        return MAT
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return "" if file.suffix == ".h5" else NETCDF
    if is_workbook(file):
        return WORKBOOK
    text = decode(head).lstrip()
    if "\0" in text or file.suffix in FOREIGN:
        return _BY_SUFFIX.get(file.suffix, "")
    if text.startswith("<") and (root := _ROOT.search(re.sub(r"(?s)<!--.*?(-->|$)", "", text))):
        kinds = {"graphml": GRAPHML, "RDF": CGMES, "network": XIIDM if "iidm" in text else ""}
        if kind := kinds.get(root[1].rpartition(":")[2]):
            return kind
    if text.startswith("{"):
        return JSON
    if re.match(r"##[CN]", text) and re.search(r"^##[NZ]", text, re.MULTILINE):
        return UCTE
    if _MATPOWER.search(text):
        return MATPOWER
    first = next((line for line in text.split("\n") if not line.startswith("@!")), "")
    if _RAW_HEADER.fullmatch(first) and (text.startswith("@!") or "'" in text or re.search(r"\n\s*+0\s*+/", text)):
        return RAW
    return _BY_SUFFIX.get(file.suffix, "")
