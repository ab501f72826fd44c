"""Ashlar beside screened Poisson on one synthetic scan. Run it through scripts/bench."""
