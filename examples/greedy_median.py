"""A method for `median`: add the site that saves most latency, until there are enough.

wanhelm compare median Abilene Iij --controllers 3 --methods auto,examples/greedy_median.py:greedy
"""


def greedy(instance):
    network, sites = instance.network, []

    def total_ms(new):
        return sum(min(network.latency_ms(n, s) for s in [*sites, new]) for n in network.nodes)

    while len(sites) < instance.options.controllers:
        sites.append(min((n for n in network.nodes if n not in sites), key=total_ms))
    return sites
