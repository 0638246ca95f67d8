"""Transmission expansion planning: which circuits to build."""
