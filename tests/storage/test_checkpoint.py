import gzip
import json
import os
from pathlib import Path

import numpy as np
import pytest
import torch

from learnifold import Hubbard, InputError, Lattice, ModelSettings, System, train
from learnifold.contours.families import build_network
from learnifold.storage.checkpoint import Checkpoint, load_checkpoint, save_checkpoint

VERSION_1 = Path(__file__).parent / "version_1"
CHAIN = Lattice.from_hopping([[0, 1, 0], [1, 0, 0.6], [0, 0.6, 0]])
SYSTEM = System(CHAIN, U=[3, 2, 4], beta=2.0, nt=4, mu=0.3, V=0.4)


@pytest.fixture
def path(tmp_path):
    network = build_network(Hubbard.from_system(SYSTEM), ModelSettings())
    save_checkpoint(tmp_path / "model.ckpt", Checkpoint(network))
    return tmp_path / "model.ckpt"


@pytest.mark.parametrize("name", ["dense", "coupling"])
def test_a_checkpoint_gives_back_the_same_contour(tmp_path, name):
    action = Hubbard.from_system(SYSTEM, "integrated", 0.5)
    network = build_network(action, ModelSettings(name, width=5), seed=3).requires_grad_(False)
    for weights in network.parameters():
        weights.add_(0.3)
    save_checkpoint(tmp_path / "model.ckpt", Checkpoint(network, {"seed": 3}, "id", ("Doubt.",), [0.1] * 6))

    found = load_checkpoint(tmp_path, SYSTEM)
    assert (found.arguments, found.tracking_id, found.warnings) == ({"seed": 3}, "id", ("Doubt.",))
    assert (found.shift, repr(found.network.action)) == ([0.1] * 6, repr(action))
    x = action.gaussian.draw(np.random.default_rng(0), 3)
    np.testing.assert_array_equal(found.network.contour().embed(x)[0], network.contour().embed(x)[0])


def test_it_names_no_class(path):
    assert torch.serialization.get_unsafe_globals_in_checkpoint(path) == []
    entries = torch.load(path, weights_only=True)
    assert all(isinstance(tensor, torch.Tensor) for tensor in entries.pop("weights").values())
    assert json.loads(json.dumps(entries)) == entries
    assert (entries["format"], entries["format_version"]) == ("learnifold-checkpoint", 1)


def test_a_pickled_call_is_refused_and_not_made(path):
    marker = path.with_name("made-by-the-pickle")

    class Call:
        def __reduce__(self):
            return os.mkdir, (str(marker),)

    torch.save({**torch.load(path, weights_only=True), "arguments": Call()}, path)
    with pytest.raises(InputError, match="something other than tensors and plain values"):
        load_checkpoint(path)
    assert not marker.exists()


def test_damaged_and_missing_files_are_named(path):
    whole = path.read_bytes()
    for length in (0, 3, 100, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"model\.ckpt is cut off"):
            load_checkpoint(path)
    path.write_text("lattice: triangle")
    with pytest.raises(InputError, match="is not a checkpoint"):
        load_checkpoint(path)
    path.unlink()
    with pytest.raises(InputError, match="There is no checkpoint at"):
        load_checkpoint(path)


def test_no_flipped_byte_goes_unnoticed(path):
    whole, weights = path.read_bytes(), load_checkpoint(path).network.state_dict()
    refusals = 0
    for position in range(0, len(whole), 37):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x55]) + whole[position + 1 :])
        try:
            found = load_checkpoint(path, SYSTEM)
        except InputError:
            refusals += 1
        else:  # The byte was padding.
            torch.testing.assert_close(found.network.state_dict(), weights, rtol=0, atol=0)
    assert refusals > len(whole) / 37 / 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": None}, "is not a learnifold-checkpoint file"),
        ({"format_version": 3}, "Upgrade learnifold"),
        ({"model": {"name": "torch.nn.Linear"}}, "model must be one of"),
        ({"model": {"name": "dense", "width": 3}}, "weights do not fit"),
        ({"model": {"name": "dense", "width": 10**13}}, "needs about .* GB"),
        ({"model": {"name": "coupling", "width": 10**13}}, "needs about .* GB"),
        ({"weights": None}, "weights do not fit"),
        ({"system": {}}, "no entry 'lattice'"),
        ({"shift": [0.1]}, "damaged"),
    ],
)
def test_foreign_contents_get_one_message(path, change, message):
    torch.save(torch.load(path, weights_only=True) | change, path)
    with pytest.raises(InputError, match=message):
        load_checkpoint(path)


def test_another_system_is_refused_by_the_keys_that_differ(path):
    with pytest.raises(InputError, match=r"trained on .* nt=4 .* asks for .* nt=8 .* leave out nt,"):
        load_checkpoint(path, System(CHAIN, U=[3, 2, 4], beta=2.0, nt=8, mu=0.3, V=0.4))


def thaw(name, path):
    """Release 0.1.0 wrote these files. Later ones must read them, so they are never made anew."""
    path.write_bytes(gzip.decompress((VERSION_1 / f"{name}.ckpt.gz").read_bytes()))


def assert_contour(folder, name, tolerance):
    expected = json.loads((VERSION_1 / "contours.json").read_text())[name]
    contour, x = load_checkpoint(folder, SYSTEM).network.contour(), np.sin(np.arange(12.0)).reshape(1, 4, 3)
    found = np.append(contour.embed(x)[0], contour.log_det(x))
    np.testing.assert_allclose(found, np.array(expected) @ [1, 1j], rtol=0, atol=tolerance)


@pytest.mark.parametrize(("name", "tolerance"), [("dense", 1e-9), ("coupling", 1e-9), ("equivariant", 1e-7)])
def test_version_1_still_gives_the_contour_that_it_gave(tmp_path, name, tolerance):
    thaw(name, tmp_path / "model.ckpt")
    assert_contour(tmp_path, name, tolerance)


@pytest.mark.parametrize(("objective", "steps"), [("flow", [15, 20]), ("power", [12, 16])])
def test_a_training_that_version_1_left_after_two_of_four_epochs_goes_on(tmp_path, objective, steps):
    thaw(f"unfinished_{objective}", tmp_path / "last.ckpt")
    stored, logged = load_checkpoint(tmp_path / "last.ckpt"), []
    (check,), phase = stored.trainer["callbacks"]["PowerCheck"]["checks"], stored.baselines["shift"].phase
    summary = train(out=tmp_path, resume=True, plots=False, on_metrics=lambda _, s: logged.append(s)).summary

    assert (logged, summary["checks"][0], summary["checks"][1]["epoch"]) == (steps, check, 4)
    assert summary["baselines"]["shift"]["value"] == pytest.approx(np.cos(phase).mean())
    assert not any("callbacks" in warning for warning in summary["warnings"])
    if objective == "flow":  # Chains, unlike flowed fields, depend on the processor's rounding.
        assert_contour(tmp_path, "finished_flow", 1e-5)
