"""Who is asking, as far as a site with no accounts can tell.

A network address is hard to change, but a whole lecture hall shares one. A browser's own random name
(`assets/visitor.js`) tells the people at one address apart, but a script can make up any number of names.
"""

import hashlib
import ipaddress
from contextlib import suppress
from dataclasses import dataclass

from flask import has_request_context, request

from cofail_app.hosting.configuration import settings

_IPV6_PREFIX = 48
"""One customer may hold all the addresses under a prefix of this length."""


@dataclass(frozen=True)
class Visitor:
    """Both names are short hashes, so the stores hold no address."""

    network: str
    browser: str


def current() -> Visitor | None:
    """Give the request's visitor, or None where there is nobody to share the site with."""
    if settings().local or not has_request_context():
        return None
    address = request.remote_addr or ""
    with suppress(ValueError):
        found = ipaddress.IPv6Address(address)
        address = str(found.ipv4_mapped or ipaddress.IPv6Network((int(found), _IPV6_PREFIX), strict=False))
    return Visitor(hashed(address)[:6], hashed(f"{address} {request.headers.get('X-Cofail-Browser', '')}")[:12])


def hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
