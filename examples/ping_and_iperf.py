"""Plot ping and iperf from Seattle while its switch migrates and its new master is killed."""

import re

import matplotlib.pyplot as plt

import wanhelm

with wanhelm.emulate("Abilene", bandwidth_mbps=10, queue_frames=20) as wan:
    (server := wan.start("h4", "iperf -s -P 1 -i 0.5 -f m")).wait_for("listening")
    began, backup = wan.now(), wan.status()["switches"]["3"]["backups"][0]
    wan.start("h3", "iperf -c h4 -t 6")
    ping = wan.start("h3", "ping -D -i 0.1 h0")
    ping.wait_for("icmp_seq=2. ")
    wan.migrate("Seattle", backup)
    ping.wait_for("icmp_seq=4. ")
    wan.fault("kill", backup)
    rates = re.findall(r"- ?([\d.]+) sec .* ([\d.]+) Mbits", server.wait(60).stdout)[:12]
    pings = re.findall(r"\[(.*)\] .* time=(\S+)", ping.stop().stdout)
    figure, (top, bottom) = plt.subplots(2, sharex=True)
    top.plot([float(t) - wan.started_unix_s for t, _ in pings], [float(x) for _, x in pings], ".-")
    bottom.plot([began + float(t) for t, _ in rates], [float(x) for _, x in rates], ".-")
    for event, colour in zip(wan.events("migration", "fault"), ("green", "red"), strict=False):
        for axes in (top, bottom):
            axes.axvline(event["at_s"], color=colour, label=event.get("action", "migration"))
top.set(ylabel="ping to New York, ms", ylim=0)
bottom.set(ylabel="TCP to Sunnyvale, Mbit/s", xlabel="seconds", ylim=0)
bottom.legend()
figure.savefig("ping_and_iperf.png")
