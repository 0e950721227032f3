"""The equations of Kaiser, Strake and Witthaut's paper, in the paper's symbols.

Links o and k fail, and link l is watched. F is a flow before the failure. L_lk is the line outage distribution
factor (LODF): the share of link k's flow that moves to link l when k fails. Every argument may be an array.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

SINGULAR = 1e-11
"""A pair whose determinant is below this has no finite prefactor."""

WEAK = 1e-6
"""A denominator below this has lost too many digits. Such a case is solved again from its own factorisation."""


def lodf(PTDF_lk: Any, one_less_PTDF_kk: Any) -> Any:
    """L_lk = PTDF_lk / (1 − PTDF_kk). The caller gives the denominator whole, since subtracting loses digits."""
    return PTDF_lk / one_less_PTDF_kk


def single_outage(F_l: Any, L_lk: Any, F_k: Any) -> Any:
    """The flow on l after k alone fails: F_l + L_lk F_k."""
    return F_l + L_lk * F_k


def naive_sum(F: Any, singles: Iterable[Any]) -> Any:
    """The base flow plus the change that each failure causes alone: F + Σ (single − F)."""
    return sum((single - F for single in singles), F + 0.0)


def determinant(L_ok: Any, L_ko: Any) -> Any:
    """1 − L_ok L_ko. It is zero where the pair splits the grid."""
    return 1 - L_ok * L_ko


def prefactor(L_ok: Any, L_ko: Any) -> Any:
    """𝓛 = 1 / (1 − L_ok L_ko)."""
    return 1 / determinant(L_ok, L_ko)


def rerouted_flow(F_o: Any, F_k: Any, L_ok: Any, det: Any) -> Any:
    """The flow that o hands to the other links when k fails too: x_o = (F_o + L_ok F_k) / det."""
    return (F_o + L_ok * F_k) / det


def double_outage(F_l: Any, L_lo: Any, L_lk: Any, x_o: Any, x_k: Any) -> Any:
    """The exact flow on l after both fail: F_l + L_lo x_o + L_lk x_k."""
    return F_l + L_lo * x_o + L_lk * x_k


def dipole_strengths(inverse: Any, F_out: Any) -> Any:
    """For any number of failed links: q = (1 − 𝔓)⁻¹ F_out, where 𝔓 holds the PTDFs among them."""
    return inverse @ F_out


def collective_factor(L_lo: Any, L_lk: Any, L_ok: Any, L_ko: Any) -> Any:
    """Ξ¹_l = (L_lo + L_lk L_ko) L_ok. Swapping o and k gives Ξ²_l, and exact − naive = 𝓛 (Ξ¹_l F_k + Ξ²_l F_o)."""
    return (L_lo + L_lk * L_ko) * L_ok


def collectivity(norm_of_Xi: Any, L_ok: Any, L_ko: Any) -> Any:
    """ξ = |𝓛| ‖Ξ‖, where the norm runs over Ξ¹_l and Ξ²_l of all links l."""
    return norm_of_Xi / np.abs(determinant(L_ok, L_ko))


def predictor(L_ok: Any, L_ko: Any) -> Any:
    """Λ = √|L_ok L_ko|."""
    return np.sqrt(np.abs(L_ok * L_ko))


def inversion_criterion(alpha: Any, beta: Any, L_ok: Any, L_ko: Any) -> Any:
    """−(α L_ok + β L_ko) / (1 + αβ), with α = F_k / F_o and β = L_lk / L_lo. Above 1, the change on l is inverted."""
    return -(alpha * L_ok + beta * L_ko) / (1 + alpha * beta)
