import json

import numpy as np

from hsbleed import open_cube, save_cube


def test_a_cube_is_described_in_words_and_in_json(hsbleed_command):
    cube = open_cube(np.ones((2, 3, 4), "u2"), wavelengths=[400, 500, 600, 700.5])
    cube = cube.assign_coords(good=("band", [True, False, True, True]))
    save_cube(cube.assign_attrs(reflectance_scale=10000, envi_header="rig\x1b = 7"), "cube.bil")
    text = hsbleed_command("info", "cube.hdr").stdout
    for fact in "envi, bil", "2 lines x 3 samples x 4 bands", "uint16", "400 to 700.5 nm", "10000", "rig?":
        assert fact in text
    facts = json.loads(hsbleed_command("info", "cube.bil", "--json").stdout)
    assert (facts["shape"], facts["bad_bands"], facts["wavelengths"][3]) == ([2, 3, 4], [1], 700.5)


def test_an_image_says_what_is_not_known(hsbleed_command):
    save_cube(np.ones((1, 1), "u1"), "page.png")
    facts = json.loads(hsbleed_command("info", "page.png", "--json").stdout)
    assert (facts["wavelengths"], facts["reflectance_scale"], facts["scale_is_stated"]) == (None, 255, False)


def test_a_missing_file_gets_one_message(hsbleed_command):
    result = hsbleed_command("info", "gone.hdr", refusal=("gone.hdr", "does not exist", "Check the path"))
    assert result.stderr.count("gone.hdr") == 1
