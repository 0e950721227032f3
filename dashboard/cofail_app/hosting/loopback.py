"""Tell the names of this machine from all others."""

import ipaddress
import re

from flask import abort, request


def is_loopback(name: str) -> bool:
    """Tell whether a host name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name.lower() == "localhost"


def asks_for_loopback() -> bool:
    """Tell whether the request's Host header names this machine."""
    found = re.fullmatch(r"(?:\[(.+)\]|([^:]+))(?::\d+)?", request.headers.get("Host", ""))
    return found is not None and is_loopback(found[1] or found[2])


def refuse_other_names() -> None:
    """Refuse a request for any other name. A web site could point its own name here, and read the open grid.

    Flask's TRUSTED_HOSTS does the same, but cannot trust an IPv6 address.
    """
    if not asks_for_loopback():
        abort(400, "This cofail answers only to localhost, 127.0.0.1 and [::1].")
