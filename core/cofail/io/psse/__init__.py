"""PSS/E RAW, revisions 32 to 35."""

from cofail.io.psse.model import read_raw

__all__ = ["read_raw"]
