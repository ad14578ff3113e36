"""Facts about a live system: its commands, events, metrics, page and folder."""

import http.client
import json
import re
import sys
from urllib.parse import urlsplit

from tests.release.facts import keys, recorded
from tests.waiting import wait_until

_METRICS = """
import http.client
import sys
for site in sys.argv[1:]:
    client = http.client.HTTPConnection(f"172.17.0.{int(site) + 1}", 9700)
    client.request("GET", "/metrics")
    print(client.getresponse().read().decode())
"""
_ACTIONS = [
    *({"action": x, "site": "nowhere"} for x in ("kill", "freeze", "recover", "restart", "drain")),
    *({"action": x, "ends": ["0", "nowhere"]} for x in ("cut", "heal")),
    {"action": "load", "nodes": ["nowhere"], "rate": 1},
    {"action": "move", "switch": "0", "site": "nowhere", "force": True},
    {"action": "tighten", "latency": "nowhere"},
    {"action": "mend"},
]


def operate(system, plan):
    """Use each command on Abilene, with `plan` and its controllers at 0, 4 and 7."""
    answers = {"traffic": system.command("traffic", 5)}
    backup = system.command("status")["switches"]["3"]["backups"][0]
    answers["migrate"] = system.command("migrate", "3", backup)
    answers["status"] = system.command("status")
    found = _metrics(system) | _page(re.search(r"Live page: (\S+)", system.output())[1])
    system.command("fault", "cut", "0", "1")
    answers["fault"] = system.command("fault", "heal", "0", "1")
    answers["tighten"] = system.command("tighten", "1D")
    answers["tighten in vain"] = system.command("tighten", "0.001", code=1)
    answers["drain"] = system.command("drain", "7")
    answers["apply"] = system.command("apply", plan)
    system.command("traffic", 0)
    wait_until(lambda: "drain" in [event["kind"] for event in events_in(system.folder)])
    kinds = {event["kind"] for event in events_in(system.folder)}
    found |= {f"event {kind}" for kind in kinds & {"apply", "drain", "fault", "hold", "traffic"}}
    return found.union(*(keys(answer, name) for name, answer in answers.items()))


def metrics(system, *sites):
    """Return the text of these controllers' metrics."""
    script = system.folder.with_name("metrics.py")
    script.write_text(_METRICS)
    return system.type(f"sh {sys.executable} {script} {' '.join(sites)}")


def _metrics(system):
    text = metrics(system, "0", "4", "7")
    types = re.findall(r"# TYPE (wanhelm_\w+ \w+)", text)
    labels = re.findall(r'(wanhelm_\w+\{(?:reason="\w+|\w+))', text)
    return {f"metric {name}" for name in types + labels}


def _page(address):
    url = urlsplit(address)

    def ask(route, action=None):
        client = http.client.HTTPConnection(url.netloc, timeout=60)
        method, body = ("POST", json.dumps(action)) if action else ("GET", None)
        client.request(method, url.path + route, body, {"Origin": f"http://{url.netloc}"})
        with client.getresponse() as answer:
            assert answer.status == 200, route
            return answer.read().decode()

    found = {"GET /"} if "<html" in ask("") else set()
    for route in ("map", "state?after=0"):
        found |= keys(json.loads(ask(route)), f"GET /{route}")
    for action in _ACTIONS:
        answer = json.loads(ask("act", action))
        # Only a request that is understood gets as far as its unknown node.
        if "nowhere" in answer.get("error", "nowhere"):
            found |= keys(answer, f"POST /act {action['action']}")
    return found


def events_in(folder):
    return [json.loads(line) for line in (folder / "events.jsonl").read_text().split("\n")[:-1]]


def run_facts(folder, report):
    """Describe a run's report and folder."""
    found = keys({**report, "events": []}, "report")
    found |= {f"file {path.relative_to(folder)}" for path in folder.rglob("*")}
    found |= {f"event {event['kind']}" for event in report["events"]}
    found |= {f"expectation {check['name']}" for check in report["expectations"]}
    for path in folder.glob("samples/*.csv"):
        columns = path.read_text().splitlines()[0].split(",")
        found |= {f"{path.name} column {n} {name}" for n, name in enumerate(columns, 1)}
    found = {re.sub(r"/c\d+\.conf", "/cSITE.conf", fact) for fact in found}
    return {fact for fact in found if not re.search(r"logs/|\.pid$|sqlite-|plans/(?!001)", fact)}


def record_keys(report):
    """Yield the keys of each event and prediction, which begin with its kind."""
    for event in report["events"]:
        yield f"event {event['kind']}", {f"event {event['kind']}.{key}" for key in event}
    for row in report["predictions"]:
        yield "prediction", {f"prediction.{key}" for key in row}


def missing_keys(report):
    """Return the keys that a report's events and predictions had in a release, and now lack."""
    old = recorded("records")
    lacking = (
        {fact for fact in old if fact.startswith(f"{kind}.")} - found
        for kind, found in record_keys(report)
    )
    return sorted(set().union(*lacking))
