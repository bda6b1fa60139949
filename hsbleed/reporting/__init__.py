"""Previews, tables and web pages for people to look at."""
