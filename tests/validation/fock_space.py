"""All measured quantities from explicit operators on the whole Fock space, with no use of Wick's theorem."""

from functools import reduce

import numpy as np
from numpy.linalg import matrix_power
from scipy.linalg import expm


class FockSpace:
    """The paper's operators as Jordan-Wigner matrices, each [nx, 4^nx, 4^nx]."""

    def __init__(self, system):
        self.system, nx = system, system.nx
        lower, string = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])
        modes = [[string] * k + [lower] + [np.eye(2)] * (2 * nx - k - 1) for k in range(2 * nx)]
        up, down = np.array([reduce(np.kron, mode) for mode in modes]).reshape(2, nx, 4**nx, 4**nx)
        self.up, self.down = up, down
        a, b, one = up, down.mT, np.eye(4**nx)
        self.particle, self.hole = a.mT @ a, b.mT @ b
        self.charge = up.mT @ up + down.mT @ down - one
        self.double = up.mT @ up @ down.mT @ down
        self.number = self.particle + self.hole
        self.spins = [
            (a @ a.mT - b @ b.mT + one) / 2,
            (b.mT @ a.mT + a @ b) / 2,
            (b.mT @ a.mT - a @ b) * 0.5j,
            (a @ a.mT + b @ b.mT - one) / 2,
        ]
        raising, lowering = self.spins[1] + 1j * self.spins[2], self.spins[1] - 1j * self.spins[2]
        self.pairs = {
            "single_particle": (a, a.mT),
            "single_hole": (b, b.mT),
            "charge": (self.charge, self.charge),
            "spin": (self.spins[3], self.spins[3]),
            "particle_particle": (self.particle, self.particle),
            "particle_hole": (self.particle, self.hole),
            "hole_particle": (self.hole, self.particle),
            "hole_hole": (self.hole, self.hole),
            "charge_number": (self.charge, self.number),
            "number_charge": (self.number, self.charge),
            "number_number": (self.number, self.number),
            "spin_plus_minus": (raising, lowering),
            "spin_minus_plus": (lowering, raising),
            "doubly_charged_plus_minus": (a.mT @ b, b.mT @ a),
            "doubly_charged_minus_plus": (b.mT @ a, a.mT @ b),
        }
        for i, j in ((0, 0), (0, 3), (3, 0), (1, 1), (1, 2), (2, 1), (2, 2)):
            self.pairs[f"spin_{i}{j}"] = self.spins[i], self.spins[j]

        def couple(matrix, left, right):
            return (left @ np.tensordot(matrix, right, 1)).sum(axis=0)

        self.kinetic = -sum(couple(system.lattice.hopping, c.mT, c) for c in (up, down))
        self.potential = couple(system.interaction, self.charge, self.charge) / 2
        self.free = self.kinetic - system.mu * self.charge.sum(axis=0)

    def exact_slices(self, continuum):
        delta = self.system.delta
        split = expm(-delta * self.free) @ expm(-delta * self.potential)
        return [expm(-delta * (self.free + self.potential)) if continuum else split] * self.system.nt

    def power_on_plane(self, shift):
        """Σ = Z/∫|e^{−S}| on the plane Im φ = `shift`, with a sampled zero mode and no spin field.

        The holes' determinant is the particles' over det A. So the modulus of the weight is again that of a
        Hubbard model, in which holes hop as particles do.
        """
        system, shift = self.system, np.broadcast_to(shift, self.system.nx)
        step = system.delta * (system.lattice.hopping + system.mu * np.eye(system.nx))
        (a, _), (b, _) = self.pairs["single_particle"], self.pairs["single_hole"]
        particles, holes = ((c.mT @ np.tensordot(step, c, 1)).sum(axis=0) for c in (a, b))
        interact = expm(-system.delta * self.potential)
        signed = expm(particles - holes) @ interact
        modulus = expm(particles + holes) @ expm(-np.tensordot(shift, self.number, 1)) @ interact
        gaussian = shift @ np.linalg.solve(system.delta * system.interaction, shift) / 2
        modulus *= np.exp(gaussian + shift.sum() - np.trace(step))
        return np.trace(matrix_power(signed, system.nt)) / np.trace(matrix_power(modulus, system.nt))

    def field_slices(self, field, charge_share):
        """e^{−δ(K−μQ)} e^{i√α φ·ρ + √(1−α) χ·(n^p + n^h − 1)} on each time slice."""
        nx = self.system.nx
        exponent = 1j * np.sqrt(charge_share) * field[:, :nx] @ np.einsum("xii->xi", self.charge)
        if charge_share < 1:
            exponent += np.sqrt(1 - charge_share) * field[:, nx:] @ (np.einsum("xii->xi", self.number) - 1)
        return list(expm(-self.system.delta * self.free) * np.exp(exponent)[:, None, :])

    def mean(self, slices, operators):
        """Of operators [..., 4^nx, 4^nx] at equal times, weighted by the product of the slices."""
        density = reduce(np.matmul, slices[::-1])
        return np.einsum("ij,...ji->...", density, operators) / np.trace(density)

    def response(self, operator, continuum):
        """∂⟨O⟩/∂h per site, where H gains −hO, by a difference quotient."""
        delta, step = self.system.delta, 1e-4
        means = []
        for free in (self.free - step * operator, self.free + step * operator):
            split = expm(-delta * free) @ expm(-delta * self.potential)
            whole = expm(-delta * (free + self.potential))
            means.append(self.mean([whole if continuum else split] * self.system.nt, operator))
        return (means[0] - means[1]) / (2 * step * self.system.nx)

    def traces(self, slices, sources):
        """The weight, and the weight times each quantity, averaged over the source times."""
        nt, sums = len(slices), {}
        for source in sources:
            rolled = slices[source:] + slices[:source]
            one = np.eye(len(rolled[0]))
            before = np.array([reduce(np.matmul, rolled[:tau][::-1], one) for tau in range(nt)])
            after = np.array([reduce(np.matmul, rolled[tau:][::-1], one) for tau in range(nt)])

            def correlate(sinks, origins, before=before, after=after):
                left, right = after[:, None] @ sinks, before[:, None] @ origins
                return np.einsum("txij,tyji->xyt", left, right, optimize=True)

            def expect(operator, density=after[0]):
                return np.einsum("ij,...ji->...", density, operator)

            charge, spins = self.charge.sum(axis=0)[None], [s.sum(axis=0)[None] for s in self.spins[1:]]
            terms = {f"matrices/{name}": correlate(*pair) for name, pair in self.pairs.items()} | {
                "weight": np.trace(after[0]),
                "observables/charge": expect(charge[0]),
                "observables/charge_squared": expect(charge[0] @ charge[0]),
                "observables/spin_squared": sum(correlate(s, s).mean() for s in spins),
                "observables/double_occupancy": expect(self.double).mean(),
                "observables/energy": expect(self.kinetic + self.potential),
                "observables/density": expect(self.charge).mean() + np.trace(after[0]),
                "observables/kinetic_energy": expect(self.kinetic),
                "sites/particle": expect(self.particle),
                "sites/hole": expect(self.hole),
                "sites/charge": expect(self.charge),
                "sites/density": expect(self.charge) + np.trace(after[0]),
                "sites/number": expect(self.number),
                "sites/spin": expect(self.spins[3]),
                "sites/double_occupancy": expect(self.double),
            }
            sums = {key: sums.get(key, 0) + value / len(sources) for key, value in terms.items()}
        return sums
