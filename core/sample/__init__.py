"""A generated landscape and planning tables to try the algorithms on."""
