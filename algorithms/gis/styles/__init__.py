"""The styles of the result layers. A style is a function that sets a layer's renderer.

Start with `vector_styles.py`, which also has the shared colours.
"""
