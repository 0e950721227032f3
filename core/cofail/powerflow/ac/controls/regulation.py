"""Voltage regulation. A regulator is all that holds the voltage of one bus, from that bus or from others.

It ends at its set point within its limits, at its upper limit with a lower voltage, or at its lower limit with a
higher voltage.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Bools, Complexes, Floats, Ints
from cofail.powerflow.ac.controls.sharing import NO_POOLS, Pools

States = NDArray[np.signedinteger]
AT_SETPOINT, AT_MOST, AT_LEAST = 0, 1, -1


@dataclass(frozen=True, eq=False)
class Reading:
    """Where each regulator stands, per unit."""

    reactive: Floats
    magnitude: Floats
    """The voltage of the bus that it holds."""
    setpoint: Floats
    least: Floats
    most: Floats

    def limit(self, state: States) -> Floats:
        return np.where(state == AT_MOST, self.most, self.least)

    def error(self, state: States) -> Floats:
        """Find by how much each regulator misses its set point, or the limit at which it stands."""
        return np.where(state == AT_SETPOINT, self.setpoint / self.magnitude - 1, self.limit(state) - self.reactive)

    def next_state(self, state: States, margin: float) -> States:
        """Move each regulator to the limit that it has passed, or back to its set point if it can hold that again."""
        passed = (self.reactive > self.most + margin).astype(state.dtype) - (self.reactive < self.least - margin)
        released = (state * (self.magnitude - self.setpoint) > margin) & (self.most > self.least)
        return np.where(state == AT_SETPOINT, passed, np.where(released, AT_SETPOINT, state))


@dataclass(frozen=True, eq=False)
class Regulation:
    """By regulator, and per unit. One whose units have all failed stays in the list, with limits of zero."""

    buses: Ints
    """The first of the buses that feed it."""
    held: Ints
    setpoint: Floats
    least: Floats
    """At a voltage of 1 p.u."""
    most: Floats
    pools: Pools
    pins: bool = False
    """Whether a regulator that has reached a limit stays there, even if its voltage then passes its set point."""

    @property
    def is_local(self) -> Bools:
        """Mark the regulators that are one bus which holds its own voltage."""
        local = self.held == self.buses
        local[self.pools.regulators[np.bincount(self.pools.pool) > 1]] = False
        return local

    def feeders(self) -> tuple[Ints, Ints]:
        """List each bus that feeds a regulator, and that regulator. The buses of pools come last."""
        lone = np.delete(np.arange(len(self.buses)), self.pools.regulators)
        pooled = self.pools.regulators[self.pools.pool]
        return np.concatenate([self.buses[lone], self.pools.buses]), np.concatenate([lone, pooled])

    def held_locally(self, magnitude: Floats) -> "Regulation":
        """Let each bus that feeds a remote regulator hold this magnitude at its own bus instead."""
        buses, regulator = self.feeders()
        least, most = (np.delete(side, self.pools.regulators) for side in (self.least, self.most))
        least, most = np.hstack([[least, most], self.pools.limits(magnitude[self.pools.buses])])
        setpoint = np.where(self.is_local[regulator], self.setpoint[regulator], magnitude[buses])
        return Regulation(buses, buses, setpoint, least, most, NO_POOLS)

    def possible(self, state: States) -> States:
        """Leave a limit that is infinite, and go to the limit where there is no range."""
        is_unbounded = np.isinf(np.where(state == AT_MOST, self.most, self.least))
        return np.where(self.least == self.most, AT_MOST, np.where(is_unbounded, AT_SETPOINT, state))

    def read(self, surplus: Floats, voltage: Complexes) -> Reading:
        """`surplus` is the reactive power that each bus has left without its regulator."""
        reading = Reading(-surplus[self.buses], np.abs(voltage[self.held]), self.setpoint, self.least, self.most)
        pools = self.pools
        if not len(pools.buses):
            return reading
        least, most = np.array(self.least), np.array(self.most)
        reading.reactive[pools.regulators] = -pools.total(surplus[pools.buses])
        least[pools.regulators], most[pools.regulators] = pools.total(self._pool_limits(voltage))
        return replace(reading, least=least, most=most)

    def divide(self, reactive: Floats, voltage: Complexes) -> tuple[Floats, Floats]:
        """Divide the regulators' outputs among the buses of the pools, as `Pools.divide` does."""
        return self.pools.divide(reactive[self.pools.regulators], self._pool_limits(voltage))

    def outputs(self, reactive: Floats, voltage: Complexes) -> tuple[Floats, Floats]:
        """Give the output of each of the `feeders`, and its share of a change in its regulator's output."""
        lone = np.delete(reactive, self.pools.regulators)
        pooled, shares = self.divide(reactive, voltage) if len(self.pools.buses) else (lone[:0], lone[:0])
        return np.concatenate([lone, pooled]), np.concatenate([np.ones(len(lone)), shares])

    def _pool_limits(self, voltage: Complexes) -> Floats:
        return self.pools.limits(np.abs(voltage[self.pools.buses]))
