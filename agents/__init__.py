"""What a province does.

Only the names in `__all__` are public. The submodules are private.
"""

import lazy_loader

# The names of __init__.pyi load on first use, so that small commands start at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
