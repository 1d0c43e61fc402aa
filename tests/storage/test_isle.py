import shutil

import h5py
import numpy as np
import pytest
import scipy.linalg

from learnifold import Hubbard, InputError, Lattice
from learnifold.analysis import statistical_power
from learnifold.runs.analyze import analyze
from learnifold.settings.analysis import AnalysisSettings
from learnifold.storage.isle import IsleEnsemble, is_isle_file

NT = 4
TRIANGLE = [(0, 1, 1.0), (0, 2, 0.5), (1, 2, 1.5)]
CHAIN = [(0, 1, 1.0), (1, 2, 0.5)]
PARAMETERS = {
    "U": 3,
    "beta": 2,
    "mu": 0.4,
    "sigmaKappa": -1,
    "hopping": "!HFAHopping 'EXP'",
    "basis": "!HFABasis 'PARTICLE_HOLE'",
    "algorithm": "!HFAAlgorithm 'DIRECT_SINGLE'",
}
SOURCE = "def makeAction(lat, p):\n    return fermions(lat, p.beta, p.hopping, p.basis)\n"


def hopping_of(bonds):
    hopping = np.zeros((3, 3))
    for x, y, strength in bonds:
        hopping[x, y] = hopping[y, x] = strength
    return hopping


def isle_action(field, bonds=TRIANGLE, hole_sign=-1):
    """In Isle's conventions, in which particles see κ − μ and holes σκ + μ."""
    delta, hopping, mu = PARAMETERS["beta"] / NT, hopping_of(bonds), PARAMETERS["mu"] * np.eye(3)
    weight = 1
    for sign, matrix in ((1, hopping - mu), (-1, hole_sign * hopping + mu)):
        slices = [scipy.linalg.expm(delta * matrix) * np.exp(sign * 1j * row) for row in field]
        weight *= np.linalg.det(np.eye(3) + np.linalg.multi_dot(slices[::-1]))
    return np.sum(field**2) / (2 * PARAMETERS["U"] * delta) - np.log(weight)


def draw_fields(count=12, shift=0.0, seed=1):
    return np.random.default_rng(seed).normal(size=(count, NT, 3)) + 1j * shift


def write(
    path, fields=None, *, actions=None, bonds=TRIANGLE, changes=None, source=SOURCE, jacobians=None, gap=1
):
    """A file in Isle's layout. A change to None leaves that parameter out."""
    fields = draw_fields() if fields is None else fields
    actions = [isle_action(field, bonds) for field in fields] if actions is None else actions
    parameters = {key: value for key, value in (PARAMETERS | (changes or {})).items() if value is not None}
    with h5py.File(path, "w") as file:
        file["meta/lattice"] = (
            f"!lattice\nadjacency: {[[x, y] for x, y, _ in bonds]}\nhopping: {[bond[2] for bond in bonds]}\n"
            f"name: three sites\ncomment: ''\nnt: {NT}\npositions: [[0, 0, 0], [1, 0, 0], [0, 1, 0]]\n"
        )
        file["meta/params"] = "!parameters\n" + "".join(f"{k}: {v}\n" for k, v in parameters.items())
        file["meta/action"] = source
        trajectories = file.create_group("configuration")
        for row, field in enumerate(fields):
            group = trajectories.create_group(str(gap * (row + 1)))
            group["phi"], group["actVal"], group["trajPoint"] = field.ravel(), actions[row], int(row % 3 > 0)
            if jacobians is not None:
                group["logWeights/logdetJ"] = complex(jacobians[row])
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ensemble ü.h5"


def test_reads_the_file_that_isle_wrote(shared):
    sample = shared / "isle" / "triangle_nt8.h5"
    ensemble = IsleEnsemble(sample)
    assert is_isle_file(sample)
    assert repr(ensemble.system) == "triangle U=3 beta=2 nt=8 mu=0"
    assert np.array_equal(ensemble.system.lattice.hopping, Lattice.named("triangle").hopping)
    assert (ensemble.sweeps, ensemble.chains, ensemble.thin) == (50, 1, 1)
    with h5py.File(sample) as file:
        tenth = file["configuration/10"]
        assert ensemble.fields(9, 10)[0, 0, 2, 1] == tenth["phi"][2 * 3 + 1]
        assert ensemble.history(9, 10)[0][0, 0] == pytest.approx(-tenth["actVal"][()].imag)


def test_analyze_measures_the_file_that_isle_wrote(shared):
    sample = shared / "isle" / "triangle_nt8.h5"
    summary = analyze(sample, analysis=AnalysisSettings(plots=False)).summary
    with h5py.File(sample) as file:
        phases = [-file[f"configuration/{number}/actVal"][()].imag for number in range(1, 51)]
    assert summary["trajectories"] == 50
    assert summary["statistical_power"]["value"] == pytest.approx(statistical_power(phases).value)
    occupancy = summary["observables"]["double_occupancy"]
    assert abs(occupancy["value"] - occupancy["exact"]) < 4 * occupancy["error"]


def test_trajectories_come_in_numerical_order_and_mu_changes_sign(path):
    fields = draw_fields(shift=-0.2)
    ensemble = IsleEnsemble(write(path, fields, gap=5))
    assert ensemble.system.mu == -0.4
    assert np.array_equal(ensemble.system.lattice.hopping, hopping_of(TRIANGLE))
    assert (ensemble.sweeps, ensemble.thin, list(ensemble.field_sweeps)) == (12, 5, list(range(12)))
    assert np.array_equal(ensemble.fields(0, 12), fields[:, None])
    assert np.array_equal(ensemble.fields(3, 5), fields[3:5, None])
    assert ensemble.history(2, 6)[1].tolist() == [[True], [False], [True], [True]]


def test_the_stored_jacobian_adds_to_the_action(path):
    fields, jacobians = draw_fields(shift=0.1), np.linspace(0.3 - 2j, 1 + 3j, 12)
    phase, _ = IsleEnsemble(write(path, fields, jacobians=jacobians)).history(0, 12)
    weights = np.exp(-(np.array([isle_action(field) for field in fields]) + jacobians))
    assert phase[:, 0] == pytest.approx(np.angle(weights))


def test_only_copies_share_a_stream(path, tmp_path):
    original = IsleEnsemble(write(path))
    assert IsleEnsemble(shutil.copy(path, tmp_path / "copy.h5")).stream == original.stream
    assert IsleEnsemble(write(tmp_path / "longer.h5", draw_fields(20))).stream == original.stream
    assert IsleEnsemble(write(tmp_path / "other.h5", draw_fields(seed=2))).stream != original.stream


def test_nothing_in_the_file_is_run(path, tmp_path):
    marker = tmp_path / "ran"
    call = f"!!python/object/apply:builtins.open [{marker}, w]"
    assert (
        IsleEnsemble(write(path, source=f"open({str(marker)!r}, 'w')", changes={"note": call})).sweeps == 12
    )
    with pytest.raises(InputError, match="'U' in meta/params must be a plain number"):
        IsleEnsemble(write(path, changes={"U": call}))
    assert not marker.exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hopping": "!HFAHopping 'DIA'"}, "DIA discretisation"),
        ({"basis": "!HFABasis 'SPIN'"}, "SPIN basis"),
        ({"sigmaKappa": 1}, "sigmaKappa=1 on a lattice that is not bipartite"),
        ({"beta": None}, "no entry 'beta'"),
        ({"U": -3}, "U must be positive"),
        ({"U": "[3"}, "not valid YAML"),
        ({"note": "[" * 40 + "]" * 40}, "nested deeper"),
        ({"mu": -0.4}, "not those of the U, beta and mu"),
        ({"U": 3.001}, "not those of the U, beta and mu"),
    ],
)
def test_other_models_are_refused_by_name(path, changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        IsleEnsemble(write(path, changes=changes))
    assert str(path) in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("fermions(lat, p.beta)", "default DIA discretisation"),
        ("fermions(lat, p.beta, HFAHopping.EXP, HFABasis.SPIN)", "SPIN basis"),
    ],
)
def test_a_choice_that_only_the_source_makes_is_named_when_the_actions_differ(path, source, message):
    unnamed = {"hopping": None, "basis": None}
    assert IsleEnsemble(write(path, source=source, changes=unnamed)).sweeps == 12
    with pytest.raises(InputError, match=message):
        IsleEnsemble(write(path, actions=np.ones(12), source=source, changes=unnamed))


def test_either_sign_of_the_holes_hopping_serves_on_a_bipartite_lattice(path):
    actions = [isle_action(field, CHAIN, hole_sign=1) for field in draw_fields()]
    assert IsleEnsemble(write(path, actions=actions, bonds=CHAIN, changes={"sigmaKappa": 1})).sweeps == 12


def test_isles_constant_shift_transform_is_named(path):
    fields = draw_fields(shift=-0.2)
    actions = [isle_action(field.real) for field in fields]
    with pytest.raises(InputError, match="ConstantShift transform"):
        IsleEnsemble(write(path, fields, actions=actions, jacobians=np.zeros(12)))


@pytest.mark.parametrize(("error", "is_refused"), [(1e-4, True), (1e-4j, True), (2j * np.pi, False)])
def test_every_action_is_checked_modulo_two_pi(path, monkeypatch, error, is_refused):
    monkeypatch.setattr("learnifold.storage.isle._BLOCK_BYTES", 1000)
    actions = np.array([isle_action(field) for field in draw_fields()])
    actions[-1] += error
    write(path, actions=actions)
    if is_refused:
        with pytest.raises(InputError, match=r"/configuration/12 differs by 0\.0001 "):
            IsleEnsemble(path)
    else:
        assert IsleEnsemble(path).history(11, 12)[0] == pytest.approx(np.angle(np.exp(-actions[-1])))


def test_lost_digits_at_low_temperature_are_named(path):
    model = Hubbard(Lattice.from_hopping(hopping_of(TRIANGLE)), U=3, beta=20, nt=NT, mu=-0.4)
    actions = model.action(draw_fields()) + 0.1
    with pytest.raises(InputError, match="does not stabilise"):
        IsleEnsemble(write(path, actions=actions, changes={"beta": 20}))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("configuration/3/phi", None, "3/phi is missing"),
        ("configuration/3/phi", np.zeros(11), r"must hold 12 number\(s\)"),
        ("configuration/3/actVal", "text", "must hold 1 number"),
        ("configuration/3/actVal", np.nan, "not finite"),
        ("configuration/3/logWeights/bias", 1.0, "weight 'bias'"),
        ("configuration/3/logWeights", 1.0, "logWeights is not a group"),
        ("configuration/notes", 1.0, "notes is not a numbered trajectory"),
        ("configuration", None, "no configurations"),
        ("meta/params", 1.0, "meta/params is missing, or is not a text"),
        ("meta/lattice", "!lattice\nhopping: 1\n", "meta/lattice: the key 'adjacency' is missing"),
    ],
)
def test_a_damaged_entry_is_named(path, name, value, message):
    with h5py.File(write(path), "a") as file:
        file.pop(name, None)
        if value is not None:
            file[name] = value
    with pytest.raises(InputError, match=message):
        IsleEnsemble(path)


def test_other_files_are_not_taken_for_isles(path, tmp_path):
    h5py.File(tmp_path / "empty.h5", "w").close()
    whole = write(path).read_bytes()
    assert is_isle_file(path)
    path.write_bytes(whole[: len(whole) // 2])
    for other in (path, tmp_path / "empty.h5", tmp_path / "absent.h5", tmp_path):
        assert not is_isle_file(other)
        with pytest.raises(InputError, match="Isle's ensemble"):
            IsleEnsemble(other)


def test_isles_uniform_jump_is_named_by_the_action_that_it_stores(path):
    fields, shift, variance = draw_fields(), -2 * np.pi / NT, PARAMETERS["U"] * PARAMETERS["beta"] / NT
    fields[5] = fields[4] + shift
    actions = [isle_action(field) for field in fields]
    actions[5] = actions[4] + (np.sum(fields[5] ** 2) - np.sum(fields[4] ** 2)) * 2 * variance
    with pytest.raises(InputError, match="UniformJump evolver stores"):
        IsleEnsemble(write(path, fields, actions=actions))


def test_a_named_uniform_jump_is_blamed_only_where_other_actions_are_right(path):
    evolver = "UniformJump"
    right = np.array([isle_action(field) for field in draw_fields()])
    for errors, cause in ((np.arange(12) > 4, evolver), (1, "not those of the U, beta and mu")):
        with h5py.File(write(path, actions=right + errors), "a") as file:
            file["meta/evolvers/0/__name__"], file["meta/evolvers/1/__name__"] = "Alternator", evolver
        with pytest.raises(InputError, match=cause):
            IsleEnsemble(path)
