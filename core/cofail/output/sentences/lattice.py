"""Outages on a lattice in words. Each caption gives what its own curve does."""

from cofail.collectivity import dipoles
from cofail.collectivity.dipoles import PotentialField, Separation
from cofail.failure.api import Failure
from cofail.grids.lattices import Lattice
from cofail.model.words import count, listing, number
from cofail.output.formats import flow_text
from cofail.output.sentences.names import summing
from cofail.output.sentences.verdict import Verdict

_SCALE = "For scale, each source feeds in a flow of 1."


def verdict(result: Failure, apart: int | None) -> Verdict:
    """`apart` is the distance in rows of the two failed links, if they lie in one column."""
    n = len(result.failed)
    if not n:
        return Verdict("Nothing has failed. Click a link on the map to fail it.")
    if result.dipoles is None:
        return Verdict(
            f"These outages split the lattice into {result.n_islands:,} islands, so they do not act as dipoles."
        )
    strengths = listing([flow_text(result.grid, abs(strength)) for strength in result.dipoles], 3)
    if n == 1:
        lead = f"The failed link changes the flows as would a source and a sink of {strengths} at its two ends."
        return Verdict.of(lead, "Click another link to fail it too.", _SCALE)
    which = f"With {n} links out" if apart is None else f"With two links out, {count(apart, 'row')} apart"
    error = dipoles.collective_term(result)
    outcome = f"is wrong by at most {number(error)} on any link" if error else "is exact: the outages do not interact"
    dipole = f"Each failed link acts as a dipole, a source beside a sink. The sizes q of these sources are {strengths}."
    return Verdict.of(f"{which}, {summing(n)} {outcome}.", _SCALE, dipole)


def field_note(spec: Lattice) -> str:
    lead = "The flow is pushed from orange (higher potential) to blue (lower potential)."
    if spec.share:
        return f"{lead} The dipole formula assumes a full lattice, so it fits poorly once links are removed."
    edge = "half way round the torus" if spec.periodic else "near the edge"
    return (
        f"{lead} The dipole formula assumes an endless lattice, "
        f"so it is least accurate beside a failed link and {edge}."
    )


def decay_note(field: PotentialField) -> str:
    distance, sizes = field.decay()
    near, far = (f"{number(round(sizes['exact'][k], 6))} at r = {distance[k]:.2g}" for k in (0, -1))
    return f"The exact ψ is {near}, and {far}. On an endless full lattice, ψ falls as 1/r."


def fading_note(curve: Separation) -> str:
    if len(curve.distance) < 2:
        return "There is no curve to draw: on this lattice, nearly all such pairs split it or do not affect each other."
    near, far = (f"{number(curve.collective[k])} at d = {curve.distance[k]:g}" for k in (0, -1))
    highest = int(curve.collective.argmax())
    if curve.follows_inverse_square:
        law = "That is a fall of about 1/d²."
    elif highest:
        law = f"It does not follow 1/d², and is largest at d = {curve.distance[highest]:g}."
    else:
        law = "It does not follow 1/d² closely, as it would on a large full lattice."
    return f"The error of the naive sum is {near}, and {far}. {law}"
