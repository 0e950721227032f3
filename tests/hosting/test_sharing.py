"""One visitor cannot take the site from the others, and a lecture hall behind one address still gets its turn."""

from contextlib import contextmanager

import pytest
from flask import Flask

import cofail
from cofail_app.hosting import job_records, jobs, places, quotas, storage, supervisor, visitors
from cofail_app.hosting.configuration import MB
from cofail_app.hosting.jobs import Job
from cofail_app.hosting.places import Ticket
from cofail_app.hosting.stores import StoreFullError
from cofail_app.state import lists
from support import tasks
from support.servers import until

HALL, ELSEWHERE, THIRD = "192.0.2.1", "192.0.2.2", "192.0.2.3"
APP, GRID = Flask(__name__), cofail.load("case30")


@contextmanager
def visit(address, browser=""):
    with APP.test_request_context(environ_base={"REMOTE_ADDR": address}, headers={"X-Cofail-Browser": str(browser)}):
        yield visitors.current()


def ticket(address, browser, name="job"):
    with visit(address, browser) as who:
        return Ticket(name, f"{address} {browser} {name}", who)


def n_places(address, browsers):
    return sum(places.take("queue", ticket(address, browser), 60) is not None for browser in browsers)


def n_uploads(address, browsers, megabytes):
    for n, browser in enumerate(browsers):
        with visit(address, browser):
            try:
                quotas.take(f"{address} {browser} {n}", [round(megabytes * MB)], 60)
            except StoreFullError:
                return n
    return len(browsers)


def test_the_addresses_of_one_customer_are_one_network(configure):
    def network(address):
        return ticket(address, "").visitor.network

    assert network("2001:db8:1:2::3") == network("2001:db8:1:ffff::4") != network("2001:db8:2::3")
    assert network(f"::ffff:{HALL}") == network(HALL) != network(ELSEWHERE)


def test_nobody_fills_the_queue(backend):
    assert n_places(HALL, ["keen"] * 20) == 3
    assert n_places(HALL, range(20)) == 6
    assert n_places(ELSEWHERE, range(20)) == 4
    assert n_places(THIRD, ["one"]) == 1


def test_networks_take_turns_and_so_do_their_browsers(backend):
    asked = [(HALL, "keen", "a"), (HALL, "keen", "b"), (HALL, "keen", "c"), (HALL, "shy", "d"), (ELSEWHERE, "x", "e")]
    held = {name: places.take("queue", ticket(*who, name), 60) for *who, name in asked}
    order = ""
    while chosen := places.next_in("queue"):
        places.note_turn(chosen)
        storage.records().delete(held[chosen.key])
        order += chosen.key
    assert order == "aedbc"


def test_a_hall_with_more_jobs_than_places_gets_them_all_done(configure, tmp_path):
    configure(COFAIL_JOB_QUEUE=2)
    wanted = [Job(tasks.count_links, GRID, {"log": str(tmp_path / str(k))}) for k in range(4)]

    def poll():
        for browser, job in enumerate(wanted):
            with visit(HALL, browser):
                yield jobs.start(job)

    assert ["busy" in status.text and status.active for status in poll()] == [False, False, True, True]
    until(lambda: {status.state for status in poll()} == {"done"})


def test_a_further_job_replaces_the_visitors_own_that_no_page_follows(configure, tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "_GRACE", 0.5)
    options = [{"log": str(tmp_path / str(k)), "wait_for": str(tmp_path / "go")} for k in range(4)]
    running, followed, forgotten, further = (Job(tasks.count_links, GRID, each) for each in options)
    try:
        with visit(HALL):
            jobs.start(running)
            until(lambda: jobs.status(running).state == "running")
            assert ["busy" in jobs.start(job).text for job in (followed, forgotten, further)] == [False, False, True]
            until(lambda: jobs.status(followed, "a page") and "busy" not in jobs.start(further).text)
        held = {ticket.key for ticket in places.tickets(job_records.WEB_QUEUE).values() if ticket}
        assert held == {running.key, followed.key, further.key}
    finally:
        (tmp_path / "go").touch()
        until(lambda: not any(places.tickets(job_records.WEB_QUEUE).values()))


def test_nobody_fills_the_store_of_uploads(backend):
    assert n_uploads(HALL, ["keen"] * 99, 4) == 6  # an eighth of 200 MB
    assert n_uploads(HALL, range(99), 4) == 18  # with the six, half
    assert n_uploads(ELSEWHERE, range(99), 4) == 12
    assert n_uploads(THIRD, ["one"], 16) == 1


def test_a_hall_of_a_thousand_can_each_upload_a_small_grid(configure):
    assert n_uploads(HALL, range(1000), 0.06) == 1000


def test_a_share_comes_back_when_an_upload_is_deleted_or_expires(configure, clock):
    configure(COFAIL_UPLOAD_STORE_MB=1, COFAIL_UPLOAD_HOURS=1 / 3600)
    with visit(HALL):
        tokens = [lists.keep("list.csv", lists.read([("list.csv", b"1-2,1-3")])) for _ in range(3)]
        with pytest.raises(StoreFullError, match="Your uploads have used up"):
            lists.keep("list.csv", lists.read([("list.csv", b"1-2,1-3")]))
        lists.delete(tokens[0])
        lists.keep("list.csv", lists.read([("list.csv", b"1-2,1-3")]))
        assert not any(text in str(storage.records().get("shares")) for text in (HALL, *tokens))
        clock.advance(1.05)
        assert len({lists.keep("list.csv", lists.read([("list.csv", b"1-2,1-3")])) for _ in range(3)}) == 3
