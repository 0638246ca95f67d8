"""The front: the routes that no other route dominates.

`archive.py` collects them during a search, and `final_routes.py` turns them into the `result.py` that a user gets.
Start with `final_routes.py`. `choice.py` ranks finished routes by a user's weights.
"""
