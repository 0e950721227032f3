import json
from pathlib import Path

import numpy as np
import pytest

import cofail
from cofail.io.matpower.changes import change_table
from support.files import MATPOWER, reference

SAMPLES = Path(__file__).parent / "samples/matpower"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
CLEAN = (SAMPLES / "clean.m").read_text()


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "case.m").write_text(text)
        return cofail.load(tmp_path / "case.m")

    return read


def flows(grid):
    return dict(zip(grid.link_ids, cofail.fail(grid, []).base, strict=True))


@pytest.mark.parametrize("name", EXPECTED)
def test_samples_give_their_flows_or_their_refusal(name):
    if "flows" in EXPECTED[name]:
        assert flows(cofail.load(SAMPLES / name)) == pytest.approx(EXPECTED[name]["flows"], abs=5e-5)
        return
    with pytest.raises(cofail.CofailError, match=name) as refusal:
        cofail.load(SAMPLES / name)
    assert any(word in str(refusal.value) for word in EXPECTED[name]["refusal_names_one_of"])


@pytest.mark.slow
def test_every_case_that_matpower_ships():
    cases = reference("matpower-flows")["cases"]
    assert len(cases) == 77
    for name, wanted in cases.items():
        flow = np.abs(cofail.fail(cofail.load(MATPOWER / f"{name}.m"), [], slack="reference").base)
        assert (flow.sum(), flow.max()) == pytest.approx((wanted["sum_abs_flow"], wanted["max_abs_flow"]), rel=1e-8), (
            name
        )


@pytest.mark.parametrize(
    "code",
    [
        "define_constants; mpc.branch(4, BR_STATUS) = 1;",
        "mpc.branch(:, 11) = 1;",
        "mpc.branch(mpc.branch(:, 11) == 0, 11) = 1;",
        "k = find(~mpc.branch(:, 11));\nmpc.branch(k, end - 2) = true;",
        "for k = 1:size(mpc.branch, 1)\n  mpc.branch(k, 11) = 1;\nend",
        "if mpc.baseMVA > 100\n  mpc.bus = [];\nelseif 1\n  mpc.branch(4, 11) = 1;\nelse\n  mpc.bus = [];\nend",
        "mpc.branch(4, :) = [];\nmpc.branch = [mpc.branch; 20 35 0 0.15 0 0 0 0 0 0 1 -360 360];",
        "mpc.branch(4, :) = [];\nmpc.branch(end + 1, :) = [20 35 0 0.3 - 0.15 0 0 0 0 0 0 -(-1) -360 360];",
        "b = mpc.branch'; b(11, 4) = 2^-1 * 2; mpc.branch = b';",
        "mpc.gencost = polyfit(1, 2); disp('done'); mpc.branch(4, 11) = 1;\nreturn\nmpc.bus = [];",
        "mpc.branch(4, 11) = 1;\nend\n\nfunction other\nmpc.bus = [];",
    ],
)
def test_statements_below_the_tables_are_followed(read, code):
    assert flows(read(f"{CLEAN}{code}\n")) == pytest.approx(EXPECTED["edited-below.m"]["flows"], abs=5e-5)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("mpc = scale_load(2, mpc);\n", "line 30: .*scale_load"),
        ("mpc.bus(:, 3) = rand(6, 1);\n", "line 30: cannot work out bus: 'rand'"),
        ("x = fetch(1);\nmpc.branch(1, 4) = x;\n", "line 30: cannot work out branch: 'fetch'"),
        ("apply_changes;\n", "line 30: 'apply_changes'.* may change a table"),
        ("x = evalc('mpc.bus = []');\n", "'evalc' is never run"),
        ("while 1\nend\n", "'while' is not evaluated"),
        ("x = zeros(1e5, 1e5);\n", "limit"),
        ("x = " + "(" * 99 + "1" + ")" * 99 + ";\n", "nested"),
        ("mpc.bus(:, 3) = mpc.bus(:, 3) / 10", "cut short"),
        ("mpc.branch(2, 6) = -5;\n", r"rating is negative .* 10-35 \(row 2\)"),
        ("mpc.bus(2, 1) = 10;\n", "node 10 is defined twice"),
        ("mpc.bus(3, 3) = NaN;\n", "load is not a finite number: node 35"),
        ("mpc.storage = [10 5 5];\n", "cannot model the elements in mpc.storage"),
    ],
)
def test_what_cannot_be_followed_is_refused(read, code, cause):
    with pytest.raises(cofail.CofailError, match=cause):
        flows(read(CLEAN + code))


def test_a_file_cut_short_anywhere_is_refused_or_right(read):
    for length in range(0, len(CLEAN.rstrip(";\n")), 3):
        with pytest.raises(cofail.CofailError):
            read(CLEAN[:length])


def test_a_ragged_row_is_named(read):
    with pytest.raises(cofail.CofailError, match=r"line 22: .*row 3 has 12 columns"):
        read(CLEAN.replace("35\t10\t0\t0.25", "35\t10\t0.25"))


def test_hvdc_is_an_injection_at_each_end(read):
    line = read(CLEAN + "mpc.dcline = [20 61 1 30 29; 35 40 0 99 99];\n")
    loads = read(CLEAN + "mpc.bus(2, 3) = 60; mpc.bus(6, 3) = 16;\n")
    assert flows(line) == pytest.approx(flows(loads))
    assert cofail.check(line).imbalance == pytest.approx(-16)


def test_a_phase_shift_goes_with_its_transformer(read):
    unshifted = read(CLEAN + "mpc.branch(6, 10) = 0;\n")
    assert flows(unshifted) != pytest.approx(flows(read(CLEAN)), abs=1)
    assert cofail.fail(read(CLEAN), ["35-40"]).exact == pytest.approx(cofail.fail(unshifted, ["35-40"]).exact)


def test_an_isolated_bus_is_left_out_with_a_warning(read):
    grid = read(CLEAN + "mpc.bus(6, 2) = 4;\n")
    assert (len(grid.node_ids), len(grid.link_ids)) == (5, 6)
    assert "1 isolated node (61), with 2 links, 45 MW of load" in grid.warnings[0]


def test_two_references_in_one_island_hold_their_angles(read):
    result = cofail.fail(grid := read(CLEAN + "mpc.bus(5, 2) = 3; mpc.bus(5, 9) = -2;\n"), [])
    assert np.degrees(result.base_potentials[grid.node_ids.index("500")]) == pytest.approx(-2)


def test_version_1(read):
    text = CLEAN.replace("function mpc", "function [baseMVA, bus, gen, branch]").replace("mpc.", "")
    assert flows(read(text)) == pytest.approx(EXPECTED["clean.m"]["flows"], abs=5e-5)


@pytest.mark.parametrize(("losses", "received"), [("0 0", 25), ("1 0", 29), ("1 0.1", 26)])
def test_a_loss_formula_wins_over_the_stored_receiving_end(read, losses, received):
    grid = read(CLEAN + f"mpc.dcline = [20 61 1 30 25 4 -6 1 1 0 99 -9 9 -9 9 {losses}];\n")
    assert list(grid.point.nodes.transfer) == pytest.approx([0, -30, 0, 0, 0, received])
    converters = grid.network.compensators
    assert (list(converters.reactive_output), list(converters.setpoint), converters.hvdc) == (
        [4, -6],
        [1, 1],
        ("20-61",) * 2,
    )


def test_the_storage_and_the_switches_of_powermodels(read):
    storage = (
        "mpc.storage = [35 12 0 20 100 50 50 0.9 0.9 100 -50 50 0 0 0 0 1; 40 99 0 0 0 0 0 1 1 0 0 0 0 0 0 0 0];\n"
    )
    grid = read(CLEAN + storage + "mpc.switch = [10 61 0 0 1 50 1; 20 61 0 0 0 50 1];\n")
    same = read(
        CLEAN + "mpc.bus(3, 3) = mpc.bus(3, 3) + 12; mpc.branch(end + 1, :) = [10 61 0 0 0 50 0 0 0 0 1 0 0];\n"
    )
    assert flows(grid) == pytest.approx(flows(same))


def test_a_change_table_of_scenarios(read):
    path = MATPOWER / "scenarios_ACTIVSg2000.m"
    table = change_table(path.read_text(), path.name)
    assert (table.shape, table[0].tolist(), table[-1, 0]) == ((8784 * 8, 7), [1, 0, 8, 1, 4, 1, 946.9], 8784)
    script = "define_constants; CT_REP = 2;\nchgtab = [1 0 CT_TBUS 2 PD CT_REP 0.5];\nchgtab(:, CT_NEWVAL) = 3;\n"
    assert change_table(script, "script.m").tolist() == [[1, 0, 1, 2, 3, 2, 3]]
    with pytest.raises(cofail.CofailError, match="no change table"):
        change_table(CLEAN, "clean.m")
    with pytest.raises(cofail.CofailError, match="change table, not a grid"):
        read(script)
