"""This file keeps a stray `tests` package in site-packages from hiding these."""
