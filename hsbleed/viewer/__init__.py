"""The napari plugin. Only `panel` and `background` need napari and Qt."""
