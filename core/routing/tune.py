import os

_T = dict(item.split("=") for item in os.environ.get("TUNE", "").split(",") if item)


def T(name, default):
    return type(default)(_T[name]) if name in _T else default
