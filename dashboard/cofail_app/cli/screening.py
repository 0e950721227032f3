"""A screen, as `cofail screen` and `cofail timeseries` print it."""

from dataclasses import asdict
from typing import Any

from cofail.frontend.studies import AC, AcScreen, Assessment, Order, details
from cofail.frontend.views import records, scorecard_tables, screen_tables
from cofail.frontend.words import screen_headline
from cofail_app.cli import common


def print_assessment(assessment: Assessment, top: int) -> None:
    """Print the headline, the scorecard, and the worst findings of each topic. The first topic gets most room."""
    common.print_verdict(screen_headline(assessment))
    common.print_section("", scorecard_tables.scorecard(assessment))
    common.say(scorecard_tables.caption(assessment))
    for title, table, caption in screen_tables.by_topic(assessment, top, then=min(top, 5)) if top else ():
        common.print_section(title, table)
        if caption:
            common.say(caption)


def verdict_fields(assessment: Assessment, top: int) -> dict[str, Any]:
    return {
        "verdict": screen_headline(assessment).text,
        "secure": assessment.secure,
        "scorecard": records(scorecard_tables.scorecard(assessment)),
        "findings": records(screen_tables.fields(assessment.grid, list(assessment.findings[:top]))),
    }


def ac_fields(study: AcScreen, top: int) -> dict[str, Any]:
    assessment = details(study).assessment

    def lists(part: AcScreen) -> dict[str, Any]:
        tops = {
            key: screen_tables.fields(assessment.grid, getattr(part, key)[:top], *screen_tables.FIELDS[key])
            for key in screen_tables.AC_LISTS
        }
        return {"counts": part.counts, **{key: records(table) for key, table in tops.items()}}

    def in_base(topic: str, *keys: str) -> list[dict[str, Any]]:
        rows = list(assessment.findings.only(topic, model=AC, order=Order.BASE))
        return records(screen_tables.fields(assessment.grid, rows, *keys))

    base = {
        "overloads": in_base("overloads", "link", "loading", "dc_loading"),
        "voltages": in_base("voltages", "node", "vm", "limit"),
    }
    return {
        **lists(study),
        "audit": study.audit and asdict(study.audit),
        "singles": study.singles and lists(study.singles),
        "base": base,
        "notes": study.notes,
    }
