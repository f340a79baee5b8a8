"""Each figure's geometry is computed once, as a scene, for the browser and for files alike.

A module is imported when it is first used, so that the list of figures loads no science.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
