"""The parts of `fitting`, which chooses types and heights for towers at fixed positions.

`given_spans` prices each span, `section_choices` lists the sections that the towers can make, and
`fitting_pass` chooses among both.
"""
