"""Choosing which plants to build, and which demands each serves."""
