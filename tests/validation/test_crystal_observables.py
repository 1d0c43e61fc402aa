"""Momenta and bond pairs against operators in Fock space, exactly and on single configurations."""

import numpy as np
import pytest

from learnifold import Hubbard, Lattice, MeasureSettings, System, diagonalize
from learnifold.measure import Measurement

from .fock_space import FockSpace
from .test_fock_space import ACTIONS, along_zero_mode, complex_field

PLAQUETTE = System(Lattice.named("square", 2, "open"), U=3.0, beta=1.5, nt=3, mu=-0.6)
RING = System(Lattice.named("ring", 3), U=3.0, beta=1.5, nt=3, mu=0.4)
TWISTED = System(Lattice.named("chain", 4, "antiperiodic"), U=2.0, beta=1.0, nt=2, mu=0.3)
TWO_CELLS = System(Lattice.named("honeycomb", [2, 1], "open"), U=2.0, beta=1.0, nt=2, mu=0.5)


def square_of(creators):
    """O†O for each O† of [..., 4^nx, 4^nx]."""
    return creators @ creators.conj().mT


def bloch_creators(space, summary, annihilators):
    """c†_k of each sublattice, [momenta, sublattices, 4^nx, 4^nx]."""
    crystal, momenta = space.system.lattice.crystal, np.array(summary["single_particle_momentum"])
    waves = np.exp(1j * momenta @ crystal.coordinates[:, : momenta.shape[1]].T) / np.sqrt(len(momenta))
    on_each = [waves * (crystal.sublattices == k) for k in range(len(crystal.basis))]
    return np.tensordot(np.stack(on_each, axis=1), annihilators.mT, 1)


def bond_pairs(space):
    """Δ†Δ/N with the bonds read off the hopping matrix, by name."""
    lattice = space.system.lattice
    forms = {"extended_s_pairing": lattice.hopping}
    dx, dy, _ = (lattice.positions[:, None] - lattice.positions).T
    d_wave = lattice.hopping * np.cos(2 * np.arctan2(dy, dx))
    if np.ptp(lattice.crystal.coordinates[:, 1]) > 0 and d_wave.min() < 0:  # A zigzag chain has none.
        forms["d_wave_pairing"] = d_wave
    creators = space.up.mT[:, None] @ space.down.mT
    return {name: square_of(np.tensordot(f, creators, 2)) / np.square(f).sum() for name, f in forms.items()}


@pytest.mark.parametrize("continuum", [False, True])
@pytest.mark.parametrize("system", [PLAQUETTE, RING, TWISTED, TWO_CELLS], ids=repr)
def test_exact_values(system, continuum):
    summary, space = diagonalize(system, continuum=continuum).summary, FockSpace(system)
    slices, momenta = space.exact_slices(continuum), np.array(summary["momentum"])
    waves = (
        np.exp(1j * momenta @ system.lattice.crystal.coordinates[:, : momenta.shape[1]].T) / system.nx**0.5
    )
    channels = {"spin": space.spins[3], "charge": space.charge, "pair": space.up.mT @ space.down.mT}
    modes = {name: np.tensordot(waves, operators, 1) for name, operators in channels.items()}
    expected = {
        f"{name}_structure_factor": space.mean(slices, square_of(mode)) for name, mode in modes.items()
    }
    disconnected = np.abs(space.mean(slices, modes["charge"])) ** 2
    expected["connected_charge_structure_factor"] = expected["charge_structure_factor"] - disconnected
    creators = bloch_creators(space, summary, space.up)
    expected["occupation"] = space.mean(slices, square_of(creators)).mean(axis=1)
    assert summary["momenta"].keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(summary["momenta"][name]["value"], values.real, atol=1e-11, err_msg=name)

    pairs = bond_pairs(space)
    assert {name for name in summary["observables"] if name.endswith("pairing")} == pairs.keys()
    for name, operator in pairs.items():
        assert summary["observables"][name]["value"] == pytest.approx(space.mean(slices, operator), abs=1e-11)

    step = slices[0]
    later = np.linalg.solve(step, creators.conj().mT @ step)
    np.testing.assert_allclose(
        np.array(summary["momentum_correlators"]["single_particle"]["value"])[:, 1],
        space.mean(slices, later @ creators).mean(axis=1).real,
        atol=1e-10,
    )


@pytest.mark.parametrize(("zero_mode", "charge_share"), ACTIONS)
def test_pairing_on_one_configuration(zero_mode, charge_share):
    model, space = Hubbard.from_system(RING, zero_mode, charge_share), FockSpace(RING)
    field, operator = complex_field(model, seed=3), bond_pairs(space)["extended_s_pairing"]
    total = weight = 0
    times = range(RING.nt) if zero_mode == "sampled" else [0]
    for moved, gaussian in [(field, 1)] if zero_mode == "sampled" else along_zero_mode(model, field):
        slices = space.field_slices(moved, charge_share)
        share = gaussian * np.trace(np.linalg.multi_dot(slices[::-1]))
        total += share * np.mean([space.mean(slices[t:] + slices[:t], operator) for t in times])
        weight += share
    measured = Measurement(model, MeasureSettings(time_displaced=False))(field[None])
    assert measured["observables/extended_s_pairing"][0] == pytest.approx(total / weight, abs=1e-9)


def test_irreps_carry_their_momenta_and_free_levels():
    summary = diagonalize(System(Lattice.named("ring", 4), U=2.0, beta=1.0, nt=2)).summary
    assert summary["irrep_momenta"] == ["(0)", "(π/2)", "(π)"]
    assert summary["irrep_energies"] == pytest.approx([-2, 0, 2])
    assert summary["distance"] == pytest.approx([0, 1, 2])
