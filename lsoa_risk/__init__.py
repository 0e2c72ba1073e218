"""Neighbourhood mortality risk: how death rates differ between small areas, and why."""

import lazy_loader

# Names are imported on first use, so that the command line starts without pandas or numba. __init__.pyi lists them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
