"""Every error that cofail raises on purpose."""


class CofailError(Exception):
    """Bad input, or a question with no answer. The message names the cause and the place."""


class GridError(CofailError):
    """A grid cannot be found, read or modelled."""


class UnknownNameError(CofailError):
    """A name fits no link or node, or fits several."""


class NoAcModelError(CofailError):
    """A grid lacks the data for an AC power flow, or its base case has no AC solution."""


class SingularError(CofailError):
    """Negative strengths cancel positive ones, so the flow equations have no solution."""
