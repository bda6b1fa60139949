"""Methods that decide what each pixel is. Each is ``method(side, *, parameters) -> Segmentation``."""
