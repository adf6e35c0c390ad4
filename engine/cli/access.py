"""Who may reach the dashboard and its runs. By default, this machine alone."""

import ipaddress
import os
import socket
from dataclasses import dataclass

import psutil

_SERVE, _HOSTS, _HEADER = "SPARAFAC_SERVE_OTHERS", "SPARAFAC_HOSTS", "SPARAFAC_USER_HEADER"

NO_LOGIN = (
    "Sparafac is serving other people and has no login of its own: anyone who can reach this "
    "address can use it."
)


@dataclass(frozen=True)
class Access:
    """Passed from `sparafac app` to the server through the environment."""

    serves_others: bool = False
    hosts: tuple[str, ...] = ()  # the names that visitors type, beside the loopback ones
    user_header: str = ""  # where a login proxy puts the visitor's name

    @classmethod
    def current(cls) -> "Access":
        if os.environ.get(_SERVE) != "1":
            return cls()
        return cls(True, tuple(os.environ.get(_HOSTS, "").split()), os.environ.get(_HEADER, ""))

    def environment(self) -> dict[str, str]:
        serve = str(int(self.serves_others))
        return {_SERVE: serve, _HOSTS: " ".join(self.hosts), _HEADER: self.user_header}

    def allows_host(self, name: str) -> bool:
        return is_loopback(name) or name.lower() in (host.lower() for host in self.hosts)


def is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return name.lower() == "localhost"


def own_host_names() -> list[str]:
    """This machine's name and addresses, found without asking the network."""
    entries = (entry for interface in psutil.net_if_addrs().values() for entry in interface)
    addresses = [entry.address for entry in entries if entry.family == socket.AF_INET]
    return [socket.gethostname(), *(each for each in addresses if not is_loopback(each))]
