"""How ξ is defined. The choice travels from page to page, so that one pair has one ξ everywhere."""

from cofail.frontend.studies import NORMS, PairsOptions
from cofail_app.state.query import Query

KEYS = ("norm", "parallel", "sum")

PARALLEL = {"merge": "merged into one", "keep": "kept apart"}
SUMS = {"surviving": "left out", "all": "included"}


def of(query: Query) -> PairsOptions:
    return PairsOptions(
        norm=NORMS[query.choice("norm", NORMS, "2")],
        keep_parallel=query.choice("parallel", PARALLEL, "merge") == "keep",
        sum_failed=query.choice("sum", SUMS, "surviving") == "all",
    )
