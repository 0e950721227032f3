"""The lessons' answers and the challenges' judges, against flows solved again."""

import re
from itertools import combinations

import numpy as np
import pytest

import cofail
from cofail_app.pages.learn.challenges import solutions
from cofail_app.pages.learn.content import LESSONS
from cofail_app.pages.learn.guide import plan
from support import oracle

PIPES = cofail.load("pipes")


def whole(grid, sets):
    for links in sets:
        solution = oracle.solve(grid, links)
        if len(solution.islands) == 1:
            yield tuple(grid.link_ids[k] for k in links), solution.flow


def pairs():
    return whole(PIPES, combinations(range(len(PIPES.links)), 2))


def test_the_lessons_answers():
    lessons = [entry.lesson() for entry in LESSONS.values()]
    assert [lesson.options[lesson.answer] for lesson in lessons] == [
        "Two thirds",
        "Some links carry more, and some less",
        "More than 77%",
        "Less than 0.522",
        "The flow reverses its direction",
        "Much smaller",
        "About a quarter as large",
        "More than twice its rating",
        "No overload, but voltages that are far too low",
        "The flow rises",
        "The naive sum misses more overloads",
    ]


def test_what_the_lesson_on_second_circuits_claims():
    grid, lesson = cofail.load("case_RTS_GMLC"), LESSONS["reinforce"].lesson()
    pair, victim = [grid.link_ids.index(name) for name in ("312-323", "313-323")], grid.link_ids.index("314-316")
    before, after = (abs(oracle.solve(each, pair).flow[victim]) for each in (grid, lesson.result.grid))
    assert after > before > 500
    assert f"line 314-316 carries {before / 500:.0%} of its rating" in lesson.question
    assert f"line 314-316 carries {after / 500:.0%} of its rating" in lesson.seen
    assert "from 1,835 MW to 1,864 MW" in lesson.explanation[-1]


def test_no_lesson_leads_with_more_than_two_sentences():
    for lesson in (entry.lesson() for entry in LESSONS.values()):
        for text in (lesson.question, lesson.seen):
            assert len(re.findall(r"[.?] [A-Z]", text)) <= 1, text


def test_the_class_takes_45_minutes():
    assert sum(row[0] for row in plan()) == 45


def test_overload_accepts_just_the_overloading_pairs():
    assert all((np.abs(oracle.solve(PIPES, [k]).flow) <= PIPES.ratings).all() for k in range(len(PIPES.links)))
    assert solutions("overload") == [links for links, flow in pairs() if (np.abs(flow) > PIPES.ratings + 1e-6).any()]


def test_save_accepts_just_the_cure():
    grid = cofail.load("case39")
    failed = grid.link_ids.index("4-14")
    tried = whole(grid, ([failed, k] for k in range(len(grid.links))))
    assert solutions("save") == [links[1:] for links, flow in tried if (np.abs(flow) <= grid.ratings).all()] != []


def test_reverse_accepts_just_the_reversing_pairs():
    k = PIPES.link_ids.index("E-F")
    base = oracle.solve(PIPES).flow[k]
    assert solutions("reverse") == [links for links, flow in pairs() if flow[k] * base < -1e-9] != []


def test_collective_accepts_just_the_largest_xi():
    base = oracle.solve(PIPES).flow
    lodf = np.array([(oracle.solve(PIPES, [k]).flow - base) / base[k] for k in range(len(base))]).T

    def xi(links):
        o, k = map(PIPES.link_ids.index, links)
        terms = [(lodf[:, a] + lodf[:, b] * lodf[b, a]) * lodf[a, b] for a, b in ((o, k), (k, o))]
        return np.linalg.norm(np.delete(terms, [o, k], axis=1)) / (1 - lodf[o, k] * lodf[k, o])

    assert solutions("collective") == [max((links for links, _ in pairs()), key=xi)]


@pytest.mark.parametrize("name", ["leaf", "pipes"])
def test_networks_beyond_power_have_their_own_words(name):
    grid = cofail.load(name)
    assert grid.source.startswith("Synthetic")
    assert grid.words.unit not in ("", "MW")
    assert (cofail.check(grid).n_islands, cofail.check(grid).imbalance, grid.warnings) == (1, 0, ())
