"""Compile the kernel ahead of its first use."""

from cofail.powerflow.ac.kernel.compiler import library

library()
