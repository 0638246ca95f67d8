"""Forbidden zones, factor scores, overlays and site cost."""
