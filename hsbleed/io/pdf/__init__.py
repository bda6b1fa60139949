"""Scanned PDFs. The image of each page is taken out as it is stored, and no page is ever rendered."""
