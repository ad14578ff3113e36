from pathlib import Path

PLAN = "plan programmability Abilene --controllers 2"


def test_a_plan_from_files_is_printed_saved_and_checked(wanhelm):
    Path("tm.csv").write_text("source,target,mbps\nSeattle,Denver,8\n")
    Path("flows.csv").write_text("from,to\nSeattle,Denver\n")
    given = "--traffic tm.csv --traffic-scale 1000 --critical flows.csv --link-weights hops"
    shown = wanhelm(f"{PLAN} {given} -o plan.json").out
    assert "1 critical flow (listed)" in shown and "from 80.0% to 40.0%" in shown
    wanhelm("check plan.json")


def test_a_trained_policy_chooses_the_flows(wanhelm):
    trained = wanhelm("train Abilene --steps 3 --share 5% -o policy.json --json").data
    assert (trained["policy"], trained["steps"]) == ("policy.json", 3)
    assert "no speed is known" in trained["notes"][0]
    details = wanhelm(f"{PLAN} --policy policy.json --share 5% --json").data["details"]
    assert (details["settings"]["critical"], len(details["critical_flows"])) == ("learned", 5)


def test_bad_files_are_named(wanhelm):
    Path("weights.csv").write_text("source,target,weight\nSeattle,Denver,1\nSeattle,Denver,2\n")
    assert "weights.csv line 3" in wanhelm(f"{PLAN} --link-weights weights.csv", code=2).err
    assert "nor one of priced" in wanhelm(f"{PLAN} --critical biggest", code=2).err
    assert "no folder" in wanhelm("train Abilene -o missing/policy.json", code=2).err
