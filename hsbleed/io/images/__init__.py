"""Image formats other than TIFF and PDF."""
