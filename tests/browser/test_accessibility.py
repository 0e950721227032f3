"""axe-core on every page, in both themes."""

import pytest

ADDRESSES = {
    "/": "#links .ag-row",
    "/?grid=case118&fail=30-38&fail=23-24&hide=161": ".waterfall",
    "/?grid=case39&fail=1-2&fail=8-9&fail=nothing&mode=next": ".choice",
    "/?grid=case39&fail=5-6&fail=6-7&tool=cascade&round=1": ".transport",
    "/?grid=case30&fail=10-22&fail=21-22&tool=relief": ".choice",
    "/pairs": ".heatmaplayer image",
    "/screen?settings=1&ac=0": "#findings .ag-row",
    "/screen?ac=1&show=voltages&after=pairs&model=ac": "#scorecard [aria-pressed=true]",
    "/lattice": ".heatmaplayer image",
    "/learn": ".choice",
    "/learn?lesson=amplify&step=see&guess=1": ".waterfall",
    "/learn?challenge=save&fail=15-16&hint=1": ".solved",
    "/learn?guide=1": ".guide",
    "/build?grid=pipes&node=C": "#build-node h2",
}


@pytest.mark.parametrize("address", ADDRESSES)
def test_nothing_serious_in_either_theme(visitor, address):
    person = visitor().open(address, wait_for=ADDRESSES[address])
    assert person.accessibility_faults() == []
    person.page.get_by_role("button", name="Dark theme").click()
    assert person.accessibility_faults() == []
