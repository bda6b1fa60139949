"""TIFF files: one image, a stack of bands, or the pages of a volume."""
