from pathlib import Path


def test_a_plan_from_files_is_printed_saved_and_checked(wanhelm):
    Path("data.csv").write_text("source,target,data\nSeattle,Stockton,900\n")
    line = "plan inband Sprint --load 20 --capacity 500 --link-rate 1000 --data-rate data.csv"
    shown = wanhelm(f"{line} --delay-bound 100ms --probability 16% -o plan.json").out
    assert "Shortest paths" in shown and "0.16 allowed" in shown and "90.0% used" in shown
    wanhelm("check plan.json")


def test_a_bad_link_is_named_with_its_line(wanhelm):
    Path("rates.csv").write_text("source,target,rate\nSeattle,Atlanta,900\n")
    said = wanhelm("plan inband Sprint --link-rate rates.csv", code=2).err
    assert "rates.csv line 2" in said and "no link from Seattle" in said
