"""Sizing the voltages, conductors and transformers of a radial feeder."""
