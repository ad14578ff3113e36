from pathlib import Path


def test_a_staged_plan_is_printed_saved_and_checked(wanhelm):
    shown = wanhelm("plan staged Abilene --budget 200 --periods 3 --price-fall 40% -o plan.json")
    assert "Path-periods: 133" in shown.out and "Usable paths" in shown.out
    wanhelm("check plan.json")


def test_prices_by_router_change_the_schedule(wanhelm):
    rows = (f"{node},{50 if node == 6 else 900}\n" for node in range(11))
    Path("prices.csv").write_text("node,price\n" + "".join(rows))
    plan = wanhelm("plan staged Abilene --budget 60 --periods 2 --price prices.csv --json").data
    assert [period["upgrades"] for period in plan["details"]["periods"]] == [["6"], []]


def test_a_hybrid_plan_is_saved_and_checked(wanhelm):
    assert wanhelm("plan hybrid AttMpls --budget 25% -o plan.json --json").data["objective"] == 47
    wanhelm("check plan.json")


def test_budgets_that_buy_nothing_name_the_least_that_works(wanhelm):
    assert "at least 12.96" in wanhelm("plan staged Abilene --budget 5", code=3).err
    assert "at least 5" in wanhelm("plan hybrid Abilene --budget 2", code=3).err
