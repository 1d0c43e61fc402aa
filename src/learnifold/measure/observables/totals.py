"""Numbers of the whole lattice, and of each site. N is the number of sites."""

from learnifold.arrays import RealArray
from learnifold.measure.observables.inputs import Averages, Correlators
from learnifold.measure.observables.protocol import Observable
from learnifold.settings.checks import require_choice

SITE_OBSERVABLES = ("particle", "hole", "charge", "number", "spin", "double_occupancy", "density")
"""`number` is no number of electrons, but n^p + n^h = 1 − 2S³. It stays for programs that read it."""


class OnSite(Observable):
    """A one-point function on each site: n^p, n^h, ρ, S³, n↑n↓ = (ρ² + ρ)/2, or the density 1 + ρ."""

    group = "sites"

    def __init__(self, name: str) -> None:
        require_choice("The name of OnSite", name, SITE_OBSERVABLES)
        self.name = name

    def from_correlators(self, c: Correlators) -> RealArray:
        if self.name == "double_occupancy":
            return (c.equal_time("charge").diagonal(axis1=1, axis2=2) + c.site("charge")) / 2
        if self.name == "density":
            return 1 + c.site("charge")
        return 1 - 2 * c.site("spin") if self.name == "number" else c.site(self.name)


class Charge(Observable):
    """⟨Q⟩ with Q = Σ_x ρ_x, the number of electrons beyond half filling."""

    def from_correlators(self, c: Correlators) -> RealArray:
        return c.site("charge").sum(axis=1)


class Density(Observable):
    """Electrons per site, n = 1 + ⟨Q⟩/N."""

    def from_correlators(self, c: Correlators) -> RealArray:
        return 1 + c.site("charge").mean(axis=1)


class ChargeSquared(Observable):
    """⟨Q²⟩ = Σ_xy ⟨ρ_x ρ_y⟩."""

    def from_correlators(self, c: Correlators) -> RealArray:
        return c.equal_time("charge").sum(axis=(1, 2))


class SpinSquared(Observable):
    """⟨S(S + 1)⟩ = 3 Σ_xy ⟨S³_x S³_y⟩, since spin rotations are a symmetry."""

    def from_correlators(self, c: Correlators) -> RealArray:
        return 3 * c.equal_time("spin").sum(axis=(1, 2))


class DoubleOccupancy(Observable):
    """Σ_x ⟨n↑ n↓⟩/N."""

    def from_correlators(self, c: Correlators) -> RealArray:
        return OnSite("double_occupancy").from_correlators(c).mean(axis=1)


class KineticEnergy(Observable):
    """⟨K⟩ = −Σ_xy h_xy ⟨c†_x↑ c_y↑ + c†_x↓ c_y↓⟩ = Σ_xy h_xy ⟨a_x a†_y − b_x b†_y − δ_xy⟩."""

    def from_correlators(self, c: Correlators) -> RealArray:
        hopping = c.system.lattice.hopping
        bonds = c.equal_time("single_particle") - c.equal_time("single_hole")
        return (hopping * bonds).sum(axis=(1, 2)) - hopping.trace()


class Energy(Observable):
    """⟨K⟩ + ½ Σ_xy V_xy ⟨ρ_x ρ_y⟩, without −μQ."""

    def from_correlators(self, c: Correlators) -> RealArray:
        potential = (c.system.interaction * c.equal_time("charge")).sum(axis=(1, 2)) / 2
        return KineticEnergy().from_correlators(c) + potential


class SpinSusceptibility(Observable):
    """χ_s = ∫dτ Σ_xy ⟨S³_x(τ) S³_y⟩/N = β⟨S(S + 1)⟩/3N, since the total S³ is conserved."""

    def from_averages(self, a: Averages) -> RealArray:
        return a.system.beta * a["spin_squared"] / (3 * a.system.nx)


class ChargeSusceptibility(Observable):
    """χ_c = ∂n/∂μ = β(⟨Q²⟩ − ⟨Q⟩²)/N, since Q is conserved."""

    def from_averages(self, a: Averages) -> RealArray:
        return a.system.beta * (a["charge_squared"] - a["charge"] ** 2) / a.system.nx


class Compressibility(Observable):
    """κ = (∂n/∂μ)/n²."""

    def from_averages(self, a: Averages) -> RealArray:
        return a["charge_susceptibility"] / a["density"] ** 2
