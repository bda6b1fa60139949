import numpy as np

from hsbleed.segmentation.auto.leaf import find_leaf


def written_leaf():
    paper, text = np.full((400, 300), 0.8, "f4"), np.zeros((400, 300), bool)
    text[60:340, 70:230] = np.random.default_rng(0).random((280, 160)) < 0.05
    return paper, np.zeros_like(paper), text


def test_a_book_block_and_what_lies_beyond_the_gutter_are_off_the_leaf():
    paper, own, text = written_leaf()
    paper[:, :40], text[:, 5:40:6] = 0.3, True
    own[:, 280:283], text[:, 280:283] = 0.5, True
    leaf = find_leaf(paper, own, text, 3)
    assert leaf[:, 45:275].all()
    assert not leaf[:, :38].any()
    assert not leaf[:, 280:].any()


def test_a_dark_stain_with_writing_in_it_is_on_the_leaf():
    paper, own, text = written_leaf()
    paper[:, 170:] = 0.3
    assert find_leaf(paper, own, text, 3)[text].all()


def test_a_ruled_line_with_notes_beyond_it_is_no_gutter():
    paper, own, text = written_leaf()
    own[:, 26:28], text[100:200:4, 4:18:3] = 0.5, True
    assert find_leaf(paper, own, text, 3).all()
