"""The napari plugin. Only `panel`, `leaf_list` and `background` need Qt."""
