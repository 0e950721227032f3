"""Fixed and switched shunts."""

from itertools import accumulate

from cofail.io.psse.case import Line, RawCase
from cofail.io.psse.substations import Terminals
from cofail.model.builder import GridBuilder
from cofail.model.elements import Compensator, Shunt

_STEPPED, _CONTINUOUS = 1, 2


def add_shunts(builder: GridBuilder, case: RawCase, terminals: Terminals) -> None:
    for line in case.lines("bus") if case.revision <= 30 else ():
        if any(values := (line.number(4, "GL", 0), line.number(5, "BL", 0))):
            builder.add_shunt(Shunt(line.bus(0), *values))
    for line in case.lines("fixed shunt"):
        name = line.text(1, "1")
        node = terminals.node(line, line.bus(0), "fixed shunt", name)
        values = line.number(3, "GL", 0), line.number(4, "BL", 0)
        builder.add_shunt(Shunt(node.id, *values, f"{line.bus(0)}/{name}", line.on(2)))
    for line in case.lines("switched shunt"):
        _add_switched(builder, case, terminals, line)


def _add_switched(builder: GridBuilder, case: RawCase, terminals: Terminals, line: Line) -> None:
    has_id, has_status = case.revision >= 35, case.revision >= 32
    name = line.text(1, "1") if has_id else "1"
    node, mode = terminals.node(line, line.bus(0), "switched shunt", name), line.code(1 + has_id, "MODSW", 1)
    # A file that names no revision may be of revision 29, where the name of a device stands in place of RMPCT.
    is_29 = case.revision == 29 or (case.revision == 30 and not line.text(5)[:1].isdigit() and bool(line.text(6)))
    band = 2 + 2 * has_status + has_id
    start = band + 5 + has_id - is_29
    name, is_on = f"{line.bus(0)}/S{name}", not has_status or line.on(3 + has_id)
    shunt = Shunt(node.id, 0.0, line.number(start, "BINIT", 0), name, is_on)
    steps = _steps(line, start + 1, has_status=has_id)
    shunt.steps = steps if len(steps) > 1 else ()
    if mode in (_STEPPED, _CONTINUOUS) and shunt.steps:
        shunt.regulated = terminals.regulated(line, band + 2, node)
        shunt.low, shunt.high = sorted(line.number(band + k, "a voltage limit", 1) for k in range(2))
        shunt.reactive_key = 100.0 if is_29 else line.number(start - 2, "RMPCT", 100)
    if mode != _CONTINUOUS or not shunt.steps:
        builder.add_shunt(shunt)
        return
    stored = builder.nodes[shunt.regulated or node.id].voltage
    setpoint = min(max(stored, shunt.low), shunt.high) if terminals.is_solved else (shunt.low + shunt.high) / 2
    limits = steps[0], steps[-1]
    builder.compensators.append(
        Compensator(
            node.id, "shunt", setpoint, *limits, name, is_on, shunt.regulated, shunt.reactive_key, shunt.susceptance
        )
    )


def _steps(line: Line, first: int, *, has_status: bool) -> tuple[float, ...]:
    """List the Mvar that switching the blocks on in their order can give, for reactors and for capacitors."""
    width, sizes = 2 + has_status, []
    for at in range(first + has_status, min(first + 8 * width, len(line.fields)), width):
        if not has_status or line.on(at - 1):
            sizes += [line.number(at + 1, "a block's Mvar", 0)] * min(line.code(at, "a block's steps", 0), 100)
    reactors, capacitors = ([size for size in sizes if size * sign > 0] for sign in (-1, 1))
    return tuple(sorted({0.0, *accumulate(reactors), *accumulate(capacitors)}))
