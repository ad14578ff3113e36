import json
from pathlib import Path

from ryu_apps.settings import read_settings


def test_a_draft_is_on_loopback_and_an_edit_of_it_is_kept_with_the_secret(wanhelm):
    wanhelm("plan assign Abilene --sites 0,4 -o plan.json")
    written = wanhelm("deploy plan.json -o site --json").data
    assert written["switches"]["0"] == ["tcp:127.0.0.1:10001", "tcp:127.0.0.1:10005"]
    settings, _ = read_settings([written["sites"]["4"]])
    secret = settings.secret_file.read_text()
    assert settings.site == "4" and settings.secret_file.stat().st_mode & 0o077 == 0

    inventory = json.loads(settings.inventory.read_text())
    inventory["sites"]["0"]["address"] = "127.0.0.9"
    settings.inventory.write_text(json.dumps(inventory))
    assert "tcp:127.0.0.9:10001" in wanhelm("deploy plan.json -o site").out
    assert settings.secret_file.read_text() == secret

    del inventory["sites"]["4"]
    Path("short.json").write_text(json.dumps(inventory))
    done = wanhelm("deploy plan.json -o site --inventory short.json", code=2)
    assert "sites lack Sunnyvale (4)" in done.err
