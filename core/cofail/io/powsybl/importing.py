"""Hand files to pypowsybl, once they are known to be whole and to refer to nothing outside."""

import contextlib
import io
import logging
import re
import zipfile
from collections.abc import Sequence
from typing import Any

from cofail.errors import GridError
from cofail.io.markup import check_xml
from cofail.io.powsybl import cgmes
from cofail.io.source import File, SizeLimits, require_extra
from cofail.io.text import count_lines, decode
from cofail.model.names import shorten
from cofail.model.words import count, listing

_OMISSION = re.compile("ignor|invalid|missing|skip|disconnect|not supported|too small", re.IGNORECASE)
_HARMLESS = re.compile("reactive|voltage|regulat|control|resistance|susceptance", re.IGNORECASE)

# The column at which the last field that matters ends, in each section.
_UCTE_ENDS = {"##L": 51, "##T": 76, "##R": 68}


def network_of(kind: str, name: str, files: Sequence[File], limits: SizeLimits) -> tuple[Any, list[str]]:
    """Import the files. Also give the warnings about what was left out or changed."""
    require_extra("powsybl", "pypowsybl", f"{name} is {'an' if kind == 'XIIDM' else 'a'} {kind} model")
    notes: list[str] = []
    if kind == "UCTE":
        members = {"grid.uct": _whole_ucte(files[0], limits, notes)}
    elif kind == "JIIDM":
        members = {"grid.jiidm": decode(files[0].data).encode()}
    else:
        for file in files:
            check_xml(file.data, file.name, limits)
        members = {"grid.xiidm" if kind == "XIIDM" else f"grid_{k}.xml": file.data for k, file in enumerate(files)}
    expected = cgmes.equipment(name, files) if kind == "CGMES" else {}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for member, data in members.items():
            archive.writestr(member, data)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        import pypowsybl
    # Several operators' models in one source become one network.
    options = {"iidm.import.cgmes.cgm-with-subnetworks": "false"} if kind == "CGMES" else {}
    logger, faults = logging.getLogger("powsybl"), _Faults()
    level = logger.level
    logger.addHandler(faults)
    logger.setLevel(logging.WARNING)
    try:
        network = pypowsybl.network.load_from_binary_buffers([packed], options)
    except pypowsybl.PyPowsyblError as error:
        cause = shorten(" ".join(str(error).split()), 300).rstrip(".")
        hint = " The boundary files (EQ_BD, TP_BD) may be missing." if "BaseVoltage" in cause else ""
        raise GridError(f"{name} cannot be read as {kind}: {cause}.{hint}") from None
    finally:
        logger.removeHandler(faults)
        logger.setLevel(level)
    if kind == "CGMES":
        cgmes.check_converted(name, expected, network, faults.messages)
    if remarks := [text for text in faults.messages if _OMISSION.search(text) and not _HARMLESS.search(text)]:
        notes.append(
            f"PowSyBl made {count(len(remarks), 'remark')} during the import. The first is: {shorten(remarks[0], 200)}"
        )
    return network, notes


class _Faults(logging.Handler):
    """PowSyBl passes over an element that it cannot convert, and says so only in its log."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(" ".join(record.getMessage().split()))


def _whole_ucte(file: File, limits: SizeLimits, notes: list[str]) -> bytes:
    """The format has no mark for its end, so look for each section, and at the last record."""
    limits.count(count_lines(file.data), file.name)
    text = decode(file.data)
    sections = re.findall(r"^##[A-Z]+", text, re.MULTILINE)
    if not {"##L", "##T"} & set(sections):
        raise GridError(f"{file.name} has no section of lines (##L) or transformers (##T), so it may be cut short.")
    if missing := [section for section in _UCTE_ENDS if section not in sections]:
        notes.append(
            f"The file has no {listing(missing)} section. That is right for a grid with no such elements, but the file "
            "may also be cut short. Check the number of branches."
        )
    last = text.rpartition("\n")[2]
    if last and not last.startswith("##") and len(last) < _UCTE_ENDS.get(sections[-1], 0):
        raise GridError(
            f"{file.name} ends in the middle of a record, so it may be cut short. If it is whole, end the line."
        )
    text = text.removesuffix("\n" + last if last.startswith("#") else "") + "\n"
    return re.sub(r"(?m)^[ \t]*+\n", "", text).encode("ascii", errors="replace")
