"""The model file."""

import hashlib
import zipfile

import numpy as np
import pytest

from hsbleed.segmentation.auto.model import Thresholds, load_model, model_bytes


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my.model"


def test_a_model_keeps_its_weights_thresholds_and_history(path):
    shipped, thresholds = load_model(), Thresholds(ghost=0.6)
    path.write_bytes(model_bytes(shipped.weights, thresholds, {"steps": 3}))
    model = load_model(path)
    assert (model.name, model.thresholds, model.training) == ("my.model", thresholds, {"steps": 3})
    assert model.checksum == hashlib.sha256(path.read_bytes()).hexdigest() != shipped.checksum
    channels = np.random.default_rng(0).integers(256, size=(1, 20, 32, 64), dtype="u1")
    assert np.array_equal(model.run(channels), shipped.run(channels))

    path.write_bytes(model_bytes(shipped.weights, Thresholds(ghost=0.7), {}))
    assert load_model(path).thresholds.ghost == 0.7


def test_a_missing_foreign_or_truncated_file_is_refused(path, refused):
    with refused("my.model", "cannot be read", "hsbleed train"):
        load_model(path)
    for content in b"", b"ENVI\n", model_bytes(load_model().weights, Thresholds(), {})[:-5000]:
        path.write_bytes(content)
        with refused("my.model", "not a model", "hsbleed train"):
            load_model(path)


@pytest.mark.parametrize(
    ("description", "cause", "remedy"),
    [
        ('{"format": 2}', "later hsbleed", "Upgrade"),
        ('{"format": "one"}', "format number", "copy it again"),
        ('{"format": 1, "thresholds": {"text": 1.5}, "training": {}}', "text is 1.5", "copy it again"),
        ("[]", "not a model", "copy it again"),
    ],
)
def test_a_wrong_description_is_refused(path, refused, description, cause, remedy):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", description)
        archive.writestr("network.onnx", load_model().weights)
    with refused("my.model", cause, remedy):
        load_model(path)


@pytest.mark.parametrize("change", ["operator", "external data"])
def test_a_network_with_other_operators_or_external_data_is_refused(path, refused, change):
    onnx = pytest.importorskip("onnx")
    network = onnx.load_from_string(load_model().weights)
    if change == "operator":
        network.graph.node[0].op_type = "Custom"
    else:
        tensor = next(each for each in network.graph.initializer if each.raw_data)
        onnx.external_data_helper.set_external_data(tensor, "weights.bin")
    path.write_bytes(model_bytes(network.SerializeToString(), Thresholds(), {}))
    with refused("my.model", "operators or external data", "hsbleed train"):
        load_model(path)
