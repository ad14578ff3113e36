"""Which planned controllers have been gone for long enough to replace."""

from ryu_apps.store.view import View


class LossWatch:
    """Views go in; the lost sites come out."""

    def __init__(self, lost_s: float) -> None:
        self._lost_s = lost_s
        self._since: dict[str, float] = {}

    def on_view(self, now: float, view: View) -> list[str]:
        """Return the sites that have been absent from every view for `lost_s`."""
        absent = [site for site in view.intent.plan.controllers if _is_absent(view, site)]
        self._since = {site: self._since.get(site, now) for site in absent}
        return [site for site, since in self._since.items() if now - since >= self._lost_s]

    def reset(self) -> None:
        """Start afresh, as after a time without views."""
        self._since.clear()


def _is_absent(view: View, site: str) -> bool:
    if site not in view.reports:
        # One that never reported may be waiting for its operator, unless the monitor launched it.
        return site in view.silent or site in view.intent.added
    own = [switch for switch, sites in view.intent.plan.assignment.items() if site in sites]
    heard = view.reports[site].switches
    return not any(switch in heard for switch in own) and any(s in view.masters for s in own)
