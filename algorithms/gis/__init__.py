"""Layers to arrays and tables, and results back to layers."""
