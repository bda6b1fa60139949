"""What all formats share: metadata, limits, raw values, text, and messages for faults."""
