"""A model of Open vSwitch: an equal generation id wins, EQUAL is not fenced, bundles are atomic."""

from ryu_apps.protocol.actions import Role, SendBarrier

UNSET = 2**64 - 1


class ModelSwitch:
    BARRIERS = (SendBarrier,)

    def __init__(self, tell, fenced=True):
        """`tell(site, method, *args, **kwargs)` sends a message to a connected controller."""
        self.roles = {}
        self.muted = set()  # the sites that get no packet-ins as SLAVE
        self.generation = None
        self.tokens = set()
        self.deaf = set()  # the sites whose packet-ins it drops, as when their queue is full
        self._tell = tell
        self._fenced = fenced

    @property
    def master(self):
        return next((site for site, role in self.roles.items() if role is Role.MASTER), None)

    def accepts_writes_from(self, site):
        return self.roles[site] is not Role.SLAVE or not self._fenced

    def request_role(self, site, role, generation):
        if role in (Role.MASTER, Role.SLAVE):
            if self._fenced and self.generation is not None and generation < self.generation:
                self._tell(site, "on_role_refused")
                return
            self.generation = generation
        if role is Role.MASTER and (old := self.master) not in (None, site):
            self.roles[old] = Role.SLAVE
            self._tell(old, "on_role", Role.SLAVE, generation, solicited=False)
        if role is not Role.NOCHANGE:
            self.roles[site] = role
        reported = UNSET if self.generation is None else self.generation
        self._tell(site, "on_role", self.roles[site], reported)

    def commit(self, commit):
        """Say whether a bundle takes effect."""
        old = commit.replaces and commit.replaces.position
        if commit.guarded and old not in self.tokens:
            return False
        self.tokens = self.tokens - {old} | {commit.marker.position}
        return True

    def restart(self):
        self.generation, self.tokens = None, set()

    def listeners(self):
        hearing = (
            x for x, role in self.roles.items() if role is not Role.SLAVE or x not in self.muted
        )
        return [site for site in hearing if site not in self.deaf]

    def broadcast(self, method, *args):
        for site in self.listeners():
            self._tell(site, method, *args)
