"""A policy for the monitor: wanhelm run surge --policy examples/busiest_to_idlest.py:policy"""


def policy(plan, load, time_s):
    """Move the fullest controller's busiest switch to the idlest controller with room for it."""
    used = plan.reserved_load(load)
    fullest = max(used, key=lambda site: used[site] / plan.capacity_of(site))
    if used[fullest] <= 0.85 * plan.capacity_of(fullest):
        return None
    switch = max((s for s in plan.assignment if fullest in plan.assignment[s]), key=load.get)
    present = plan.assignment[switch]
    others = [site for site in plan.network.nodes if site not in present]
    roomy = [x for x in others if used.get(x, 0) + load[switch] <= 0.8 * plan.capacity_of(x)]
    if running := [site for site in roomy if site in used]:
        target = min(running, key=used.get)
    elif roomy:  # wanhelm launches a controller at a site that has none
        target = min(roomy, key=lambda site: plan.network.latency_ms(switch, site))
    else:
        return None
    return {switch: [target if site == fullest else site for site in present]}
