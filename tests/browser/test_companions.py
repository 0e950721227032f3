"""The files that go with a grid, and the units of their columns."""

from playwright.sync_api import expect

from support.formats import SAMPLES

PRACTICE = SAMPLES / "practice"


def texts(*names):
    return {name: (PRACTICE / name).read_text() for name in names}


def unit_of(page, header, within="#open"):
    return page.locator(within).get_by_role("group", name=header, exact=True).get_by_role("combobox", name="Unit")


def test_several_lists_with_their_subsystems_and_categories(visitor):
    person = visitor().open("/")
    page, listed = person.page, "name,category,link\n<i>a</i>,<b>P1</b>,1-4\nP7 tower,,1-2\nP7 tower,,1-3\n"
    with person.repaint():
        person.drop(texts("list-grid.raw"))
    person.drop(texts("rules.con", "rules.sub", "rules.mon", "powerworld.aux") | {"ours.csv": listed})
    expect(page.locator("#screen-list")).to_contain_text("rules.con")
    rows = page.get_by_role("row")
    expect(rows.filter(has_text="<b>P1</b>")).to_have_count(1)
    expect(rows.filter(has_text="No category")).to_contain_text("9")
    expect(page.locator("#screen-details")).to_contain_text("3 of 6 branches are not monitored")
    assert not person.accessibility_faults()


def test_the_unit_of_a_column_is_shown_and_can_be_changed(visitor):
    person = visitor().open("/")
    page, links = person.page, "from,to,x,rating,kv\na,b,0.1,300,110\na,b,0.1,300,110\n"
    with person.repaint():
        person.choose({"links.csv": links, "nodes.csv": "node,load,generation\na,0,70\nb,70,0\n"})
    person.click_link("a-b")
    expect(unit_of(page, "rating")).to_have_value("MVA")
    expect(person.verdict).not_to_contain_text("122%")
    unit_of(page, "rating").select_option("A")
    person.press("Read with these columns")
    expect(person.verdict).to_contain_text("122%")  # 70 MW over √3 × 110 kV × 300 A
    expect(unit_of(page, "rating")).to_have_value("A")
    expect(unit_of(page, "load")).to_have_value("MW")


def test_an_implausible_profile_is_a_question_and_its_columns_can_be_chosen(visitor):
    person = visitor().open("/?grid=case39")
    page, read_again = person.page, person.page.get_by_role("button", name="Read with these columns")
    person.drop({"day.csv": "time,Demand,<b>Wind</b>\n2024-03-01 01:00,6.2,3\n2024-03-01 02:00,5.1,4\n"})
    expect(page.locator("#open-said")).to_contain_text("the column '<b>Wind</b>' is not an area of case39")
    read_again.click()
    expect(page.locator("#open-said")).to_contain_text("Is it in another unit? Choose its unit below.")
    assert (person.params("grid"), person.accessibility_faults()) == (["case39"], [])
    unit_of(page, "Demand").select_option("GW")
    read_again.click()
    expect(page.locator("#screen-verdict")).to_contain_text("Over the 2 snapshots")
    person.press("Single outages (N-1)")
    expect(page.locator("#screen-verdict")).to_contain_text("different single outages cause")
    page.get_by_role("button", name="How it was read").click()
    expect(unit_of(page, "Demand")).to_have_value("GW")
    page.get_by_role("combobox", name="Wind").select_option("gen:30")
    read_again.click()
    expect(unit_of(page, "<b>Wind</b>")).to_have_value("MW")


def test_a_list_over_time_with_a_table_of_ratings(visitor):
    person = visitor().open(
        "/screen?grid=case_RTS_GMLC&study=series&snapshots=5726:5729&settings=1", wait_for="#screen-verdict"
    )
    page = person.page
    person.press("My list")
    expect(page.locator("#screen-verdict")).to_contain_text("Open a list")
    for label, name, text in (
        ("Open a list…", "a.csv", "<i>north</i>,101-102\n"),
        ("Open ratings…", "r.csv", "link,rating\n101-105,10\n"),
    ):
        before = page.url
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name=label).click()
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})
        page.wait_for_url(lambda url, before=before: url != before)
    expect(page.locator("#screen-verdict")).to_contain_text("101-105")
    expect(page.get_by_role("button", name="Contingencies that recur")).to_be_visible()


def test_screen_shows_the_warnings_of_a_table_of_ratings(visitor):
    page = visitor().open("/screen?grid=case39&order=1&ac=0&settings=1", wait_for="#screen-verdict").page
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Open ratings…").click()
    chooser.value.set_files({"name": "r.csv", "mimeType": "text/plain", "buffer": b"link,rating B,owner\n4-14,600,x\n"})
    card = page.locator("section", has=page.get_by_role("heading", name="What this study leaves out")).last
    for words in ("read in MVA", "not used: owner", "which this study does not use"):
        expect(card).to_contain_text(words)
