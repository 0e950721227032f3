"""Stand behind a proxy, and under a path prefix."""

from collections.abc import Callable
from typing import Any

from werkzeug.middleware.proxy_fix import ProxyFix

from cofail_app.hosting.configuration import settings

Wsgi = Callable[[dict[str, Any], Any], Any]


def behind_proxy(inner: Wsgi) -> Wsgi:
    """Forwarded headers count only where the settings say that there is a proxy, since anyone can send them."""
    prefix, hops = settings().prefix, settings().proxies

    def unprefixed(environ: dict[str, Any], start_response: Any) -> Any:
        # Some proxies take the prefix off, and others leave it on.
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{prefix}/"):
            environ["PATH_INFO"] = path.removeprefix(prefix) or "/"
        environ["SCRIPT_NAME"] = prefix
        return inner(environ, start_response)

    app = unprefixed if prefix else inner
    return ProxyFix(app, x_for=hops, x_proto=1, x_host=1) if hops else app
