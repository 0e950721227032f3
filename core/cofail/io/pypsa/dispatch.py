"""A dispatch by merit order, for networks that hold none. Every matrix has a row for each snapshot."""

import numpy as np

from cofail.arrays import Floats


def merit_order(need: Floats, room: Floats, cost: Floats) -> Floats:
    """Divide each snapshot's need among the plants, cheapest first.

    Plants of equal cost share in proportion to their room. `cost` may have one row for all snapshots.
    """
    order = np.argsort(cost, axis=1, kind="stable")
    sorted_cost, sorted_room = np.take_along_axis(cost, order, 1), np.take_along_axis(room, order, 1)
    up_to = np.cumsum(sorted_room, axis=1)
    # The marginal plant is the first whose room, with that of all cheaper plants, covers the need.
    marginal = np.minimum((up_to < need[:, None]).sum(axis=1, keepdims=True), room.shape[1] - 1)
    price = np.take_along_axis(sorted_cost, marginal, 1)
    cheaper, at_price = room * (cost < price), room * (cost == price)
    rest, offered = need - np.cumsum(cheaper, axis=1)[:, -1], np.cumsum(at_price, axis=1)[:, -1]
    share = np.clip(np.divide(rest, offered, out=np.zeros(len(rest)), where=offered > 0), 0, 1)
    return cheaper + at_price * share[:, None]
