from playwright.sync_api import expect

from support.site import Process


def test_the_pages_work_under_a_path_prefix(visitor, tmp_path):
    with Process(tmp_path, COFAIL_PREFIX="/tools/cofail") as site:
        # The visitor complains of any request outside this address.
        person = visitor(at=f"http://127.0.0.1:{site.port}/tools/cofail").open("/?grid=case30&ac=0")
        page = person.page
        person.click_link("10-22")
        page.get_by_role("link", name="Screen").click()
        with page.expect_download() as event:
            page.get_by_role("link", name="CSV").click()
        assert "10-22,21-22,15-23" in event.value.path().read_text()
        page.get_by_label("Filter the rows").fill("10-22 21-22 15-23")
        expect(page.locator("#findings .ag-row")).to_have_count(1)
        page.get_by_role("link", name="10-22 + 21-22").click()
        expect(person.verdict).to_contain_text("150%")
        page.goto("about:blank")
