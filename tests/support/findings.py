"""Reading the CSV of a screen."""


def newly_overloading(rows, *, splitting=False):
    """The pairs that cause a new overload, among those that leave the grid whole or among the others."""
    new = (row for row in rows if row["finding"] == "new_overload" and row["second"])
    return {row["members"] for row in new if (row["rebalanced"] == "1") == splitting}
