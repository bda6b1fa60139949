"""Scanned PDFs. A page's scan is taken out as it is stored, and a page made of layers is rendered."""
