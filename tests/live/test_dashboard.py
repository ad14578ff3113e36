"""The live page in Chromium, on a running emulation."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.live.support import WANHELM, up
from tests.wanhelm.dashboard.support import chromium, opened

pytestmark = [pytest.mark.live, pytest.mark.patient]

LOOKS = """all => Object.fromEntries(all.map(x =>
    [x.parentNode.dataset.node, [x.getAttribute("fill"), x.getAttribute("d")]]))"""


def looks(page):
    """Each switch's colour and shape."""
    return page.locator(".node .switch").evaluate_all(LOOKS)


def look_of(page, site):
    mark = page.locator(f'[data-site="{site}"] .mark path')
    return [mark.get_attribute("fill"), mark.get_attribute("d")]


def expect_master(page, switch, site):
    marker = page.locator(f'[data-node="{switch}"] .switch')
    expect(marker).to_have_attribute("fill", look_of(page, site)[0])


def state(page):
    return page.request.get(f"{page.url}state?after=0").json()


def test_watch_kill_move_reload_and_stop(tmp_path):
    with chromium() as browser, up(tmp_path / "run", "Sprint") as system:
        address = re.search(r"Live page: (\S+)", system.output())[1]
        attach = [*WANHELM, "dashboard", "--run", system.folder]
        with subprocess.Popen(attach, stdout=subprocess.PIPE, text=True) as attached:
            try:
                second = attached.stdout.readline().removeprefix("Live page: ").strip()
                with opened(browser, address) as page, opened(browser, second) as other:
                    operate(page)
                    expect(other.locator("#phase")).to_have_text("1 controller down")
                    assert looks(other) == looks(page)
                    system.process.terminate()
                    for each in (page, other):
                        expect(each.locator("#banner")).to_contain_text("The system has stopped")
                        expect(each.locator("#mend")).to_be_disabled()
                    assert system.process.wait(30) == attached.wait(30) == 0
            finally:
                attached.terminate()


def operate(page):
    expect(page.locator("#phase")).to_have_text("As planned")
    status = state(page)["status"]
    switches, controllers = status["switches"], status["controllers"]
    for switch, seen in switches.items():
        expect_master(page, switch, seen["master"])
    victim = max(controllers, key=lambda site: len(controllers[site]["switches"]))

    freeze = {"action": "freeze", "site": victim}
    origin, token = page.url.rstrip("/").rsplit("/", 1)
    for path, source in (("act", origin), (f"{token}/act", "http://elsewhere.example")):
        answer = page.request.post(f"{origin}/{path}", data=freeze, headers={"Origin": source})
        assert answer.status == 403

    page.locator(f'[data-site="{victim}"]').click()
    page.get_by_role("button", name="Kill").click()
    expect(page.locator("#events")).to_contain_text("kill -9 to the controller at")
    expect(page.locator("#events")).to_contain_text("took over")
    for switch in controllers[victim]["switches"]:
        expect_master(page, switch, switches[switch]["backups"][0])
    assert look_of(page, victim) not in looks(page).values()
    assert [e["action"] for e in state(page)["events"] if e["kind"] == "fault"] == ["kill"]

    switch = next(s for s, seen in switches.items() if victim not in seen["planned"])
    target = switches[switch]["backups"][0]
    page.locator(f'[data-node="{switch}"]').click()
    page.select_option("#target", target)
    page.get_by_role("button", name="Move", exact=True).click()
    expect_master(page, switch, target)
    expect(page.locator("#events")).to_contain_text("moved to the controller at")
    expect(page.locator("#notice")).to_be_hidden()
    expect(page.locator("#chart .last")).to_have_count(2)

    before, told = looks(page), page.locator("#events").text_content()
    page.reload()
    expect_master(page, switch, target)
    assert looks(page) == before and page.locator("#events").text_content() == told
    expect(page.locator(f'[data-site="{victim}"]')).to_contain_text("killed")
