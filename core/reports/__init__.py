"""The HTML reports and their figures. Nothing else in `core` imports this folder, so only reports load matplotlib.

Start with `page.py`, which builds the page, and `figures.py`, which gives all charts one style.
Then read one report, such as `routing.py`: a single function adds its chapters in reading order.
"""
