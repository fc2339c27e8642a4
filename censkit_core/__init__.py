"""Inference from censored life tests. The public names are those in `__init__.pyi`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# The function shares its name with a subpackage, so it is bound after that has been imported.
from censkit_core.model.base import model  # noqa: E402, F401
