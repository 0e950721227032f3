"""The lesson on storms. Every number in its text comes from the solver."""

from dataclasses import replace

import cofail
from cofail.frontend.studies import details, scattered_and_close, typical_storm
from cofail.frontend.views import Panel, failure_maps
from cofail.frontend.words import amount, percent
from cofail_app.pages.learn.lesson import SIGNIFICANT, Lesson

_N_SETS = 100


def lesson() -> Lesson:
    grid = cofail.load("case39")
    scattered, close = scattered_and_close(grid, 3, _N_SETS)
    apart, together = (cofail.fail(grid, [grid.link_ids[k] for k in each.example]) for each in (scattered, close))

    def panel(title: str, result: cofail.Failure) -> Panel:
        exact = failure_maps.naive_and_exact(details(result), least=SIGNIFICANT)[1]
        return replace(
            exact, title=title, note=f"naive {percent(result.peak.naive)}, exact {percent(result.peak.exact)}"
        )

    near, far = (round(_N_SETS * each.mean.unforeseen_overload) for each in (close, scattered))
    is_missed_more = close.mean.unforeseen_overload > 2 * scattered.mean.unforeseen_overload
    return Lesson(
        together,
        grid.name,
        "Three lines fail. What changes if they lie close together, as in a storm, and not far apart?",
        (
            "More load is lost on average",
            "The naive sum misses more overloads",
            "Nothing: three lines are three lines",
        ),
        0 if close.mean.lost_load > scattered.mean.lost_load else 1 if is_missed_more else 2,
        f"With these three lines out, the highest loading is {percent(together.peak.exact)}, and the naive sum gives "
        f"{percent(together.peak.naive)}. Such a false all-clear comes in {near} of {_N_SETS} sets of close lines, "
        f"and in {far} of {_N_SETS} scattered sets.",
        [panel("Scattered", apart), panel("Close together", together)],
        (
            "Lines that are close together are each other's detours, so their outages interact. Lines that are far "
            "apart hardly affect each other, and their effects nearly add up.",
            f"Close does not always mean worse. On this grid, the scattered sets lose "
            f"{amount(grid, scattered.mean.lost_load)} "
            f"on average once the cascade is over, and the close sets {amount(grid, close.mean.lost_load)}. "
            "Scattered failures have three chances to hit a weak spot.",
            "But a study of single outages finds such weak spots. "
            "It cannot find the overloads that only a storm brings.",
        ),
        "R = Σ P(S) · L(S)",
        "R is the risk, summed over all sets S of failures. "
        "P(S) is the chance that exactly this set fails, and L(S) is "
        "the load that it loses.",
        onward=(
            "Drop a storm here on Explore",
            "/",
            {"fail": None, "tool": "cascade", "storm": str(typical_storm(grid, close.example))},
        ),
    )
