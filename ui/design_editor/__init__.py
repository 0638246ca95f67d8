"""The line design editor: a dialog that opens, checks and saves a design file.

Start with `window.py`. `form.py` converts between the file's JSON and the fields, which `field_groups.py` lists.
`preview.py` draws one span of the design.
"""
