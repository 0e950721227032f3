"""Risk, outage plans, relief and AC cascades honour every setting, alone and two at a time."""

import random
from dataclasses import fields, is_dataclass
from itertools import combinations, pairwise

import numpy as np
import pytest

import cofail
from cofail.io.plans import plan_of
from cofail.planning.outages.job import workload
from cofail.planning.timeseries.api import with_profile
from support.grids import random_ac_grid, random_grid
from support.written import CHANGES, FILES, with_two_circuits, written

PLAN = [{"name": name, "element": name, "start": 0, "end": 2} for name in ("4-7", "gen:3", "8-9")]
CHANCES = {"1-4": 0.3, "4-7": 0.2, "gen:3": 0.1, "bus:6": 0.1, "1-2": 0.2}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def flat(value):
    if is_dataclass(value):
        value = [getattr(value, item.name) for item in fields(value)]
    return [leaf for part in value for leaf in flat(part)] if isinstance(value, list | tuple) else [value]


def about(value):
    return [pytest.approx(x, rel=2e-3, abs=2e-3) if isinstance(x, float) else x for x in flat(value)]


def risk(grid, **settings):
    result = cofail.risk(grid, probabilities=CHANCES, threads=1, **settings)
    return result.risk, result.elements


def plan(grid, **settings):
    result = cofail.outages(grid, PLAN, threads=1, **settings)
    return result.secure, result.snapshots, result.requests, result.conflicts


def relief(grid, failed=("1-4",), **settings):
    result = cofail.relieve(grid, failed, **settings)
    return result.peak, [(each.uses, each.peak, each.ac_peak, each.shed, each.holds_in_ac) for each in result.plans]


def remedies(grid, **settings):
    rows = cofail.screen(grid, order=1, max_relieved=2, threads=1, **settings).remedies
    return [(row.failed, row.relievable, row.uses, row.shed) for row in rows]


STUDIES = {
    "relief": relief,
    "risk": risk,
    "plan": plan,
    "plan in AC": lambda grid, **settings: plan(grid, ac=True, **settings),
    "cascade in AC": lambda grid, **settings: cofail.cascade(grid, ["1-4"], ac=True, **settings).rounds,
    "secure relief": lambda grid, **settings: relief(grid, (), secure=True, **settings),
    "screen with relief": remedies,
}
QUICK = list(STUDIES)[:5]


def as_written(keys, names):
    settings, by_hand = {key: CHANGES[key][0] for key in keys}, written(*(CHANGES[key][1] for key in keys))
    found = {name: flat(STUDIES[name](written(), **settings)) for name in names}
    for name in names:
        assert found[name] == about(STUDIES[name](by_hand)), name
    return list(found.values())


@pytest.fixture(scope="module")
def unchanged():
    return [about(study(written())) for study in map(STUDIES.get, QUICK)]


@pytest.mark.parametrize("key", CHANGES)
def test_a_setting_does_what_the_same_change_to_the_data_does(key, unchanged):
    assert as_written([key], QUICK) != unchanged


@pytest.mark.slow
@pytest.mark.parametrize("keys", list(combinations(CHANGES, 2)), ids="+".join)
def test_so_do_two_settings(keys):
    as_written(keys, random.Random("".join(keys)).sample(list(STUDIES), 2))


@pytest.mark.parametrize("key", CHANGES)
def test_each_snapshot_of_a_plan_has_the_setting(key):
    grid, settings = with_profile(written(), "day.csv", None), {key: CHANGES[key][0]}
    for t, row in enumerate(cofail.outages(grid, PLAN, threads=1, **settings).snapshots):
        (alone,) = cofail.outages(grid.at(t).without_snapshots(), PLAN, threads=1, **settings).snapshots
        assert flat(row.fault)[1:] == about(flat(alone.fault)[1:])


GRIDS = {
    "nine": written,
    "circuits": lambda: written(with_two_circuits),
    "ties": lambda: random_ac_grid(3, ties=True),
    "references": lambda: random_grid(5, references=3),
    "lattice": lambda: cofail.load("lattice:4x3"),
    "pipes": lambda: cofail.load("pipes"),
}
OTHER_SETTINGS = [
    *(("nine", {"slack": slack, "move": "3,30"}) for slack in ("loads", "generators", "reference")),
    *(("nine", settings) for settings in ({"monitor": "west.mon"}, {"areas": "1"}, {"out": "gen:9"})),
    *(("nine", settings) for settings in ({"emergency_set": "B"}, {"emergency_factor": 1.1}, {"adjust": True})),
    *(("circuits", settings) for settings in ({"single_circuits": True}, {"whole_lines": True})),
    *((name, {"margin": 0.05, "rating_factor": 0.4}) for name in ("ties", "references", "lattice", "pipes")),
]


@pytest.mark.parametrize(("name", "settings"), OTHER_SETTINGS, ids=str)
def test_risk_and_plans_agree_with_the_study_of_one_outage(name, settings):
    grid, n_overloads = GRIDS[name](), 0
    links = random.Random(0).sample(grid.link_ids, 6)
    for pair in pairwise(links):
        certain = cofail.risk(grid, probabilities=dict.fromkeys(pair, 1), threads=1, **settings).risk
        cascade = cofail.cascade(grid, pair, **settings)
        assert (certain.overload, certain.lost_load) == pytest.approx((min(len(cascade.rounds), 1), cascade.lost_load))
    requests = [{"name": link, "element": link, "start": 0, "end": 0} for link in links]
    for ac in (False, True) if name in ("nine", "circuits", "ties") else (False,):
        for row in cofail.outages(grid, requests, ac=ac, threads=1, **settings).requests:
            if row.worst and row.worst.link and (row.worst.contingency or "emergency" not in str(settings)):
                again = cofail.fail(grid, row.worst.failed, ac=ac, **settings)
                k, n_overloads = again.grid.link_ids.index(row.worst.link), n_overloads + 1
                loading = again.ac.loading[k] if ac else abs(again.exact[k]) / again.grid.ratings[k]
                assert row.worst.value == pytest.approx(loading, rel=1e-4)
    assert n_overloads


@pytest.mark.parametrize(("key", "value"), [("shift", "2-5,2"), ("tap", "5-8,0.03")])
def test_a_line_of_two_circuits_is_moved_whole_in_a_screen_too(key, value):
    screened = cofail.screen(written(with_two_circuits), order=1, ac=False, **{key: value}).grid
    by_hand = written(with_two_circuits, CHANGES[key][1])
    flow = dict(zip(screened.link_ids, cofail.fail(screened, []).exact, strict=True))
    line = value.partition(",")[0]
    half = cofail.fail(by_hand, []).exact[by_hand.link_ids.index(line)] / 2
    assert [flow[f"{line}/1"], flow[f"{line}/2"]] == pytest.approx([half, half])


@pytest.mark.parametrize("circuit", ["2-5/1", "2-5/2"])
def test_one_circuit_is_shifted_alone_in_the_study_of_one_outage_too(circuit):
    result = cofail.fail(written(with_two_circuits), ["1-4"], shift=f"{circuit},2")
    assert [result.grid.link_ids[k] for k in np.flatnonzero(result.grid.shift)] == [circuit]


def test_a_list_still_finds_what_a_split_has_moved(tmp_path):
    (tmp_path / "near.sub").write_text("SUBSYSTEM NEAR\nBUS 1\nBUS 5\nBUS 6\nEND\nEND\n")
    (tmp_path / "near.con").write_text(
        "CONTINGENCY back\nOPEN BRANCH FROM BUS 6 TO BUS 5\nEND\n"
        "CONTINGENCY load\nREMOVE LOAD FROM BUS 5\nEND\n"
        "SINGLE BRANCH IN SUBSYSTEM NEAR\nEND\n"
    )
    settings = {"split": "5,1-5,5-6,load:5", "rating_factor": 0.1, "min_loading": 0.01}
    result = cofail.screen(written(), contingencies="near.con", ac=False, **settings)
    rows = result.to_frame("findings").dropna(subset="name")
    assert not result.unsolved
    assert dict(zip(rows.name, rows.members, strict=True)) == {
        "back": "5-6",
        "load": "load:5",
        "1-5": "1-5",
        "5-6": "5-6",
    }


@pytest.mark.parametrize("study", [cofail.timeseries, lambda grid, **options: cofail.outages(grid, PLAN, **options)])
def test_an_edit_that_does_not_fit_one_snapshot_names_it(study):
    with pytest.raises(cofail.CofailError, match=r"snapshot 1 \(2026-01-01 01:00\).* 40 MW of 31.5 MW"):
        study(written(), profile="day.csv", shed="7,40", threads=1)
    with pytest.raises(cofail.CofailError, match=r"^nine has no node '70'"):
        study(written(), profile="day.csv", shed="70,4", threads=1)


@pytest.mark.parametrize(
    ("move", "said"),
    [
        ("9,60", ["The edits move gen:9 to 80 MW, which is above its maximum of 70 MW."]),
        ("9,-25", ["The edits move gen:9 to −5 MW, which is below its minimum of 0 MW."]),
        ("9,50", []),
    ],
)
def test_a_generator_that_is_moved_out_of_its_range_is_named(move, said):
    assert [text for text in cofail.fail(written(), [], move=move).grid.warnings if "gen:9" in text] == said


def test_the_work_of_a_plan_is_counted():
    periods = {"1-2": (0, 4), "4-7": (3, 5), "8-9": (8, 8)}
    table = plan_of([{"name": name, "element": name, "start": a, "end": b} for name, (a, b) in periods.items()])
    labels = tuple(f"hour {t}" for t in range(10))
    checked, with_windows = (workload(written(), table, labels, windows=windows) for windows in (False, True))
    assert (checked.n_snapshots, checked.n_cases) == (7, 7 + 9 + 2)  # the plan, each request alone, and the one pair
    assert (with_windows.n_snapshots, with_windows.n_cases) == (10, 18 + 3 * 10)
