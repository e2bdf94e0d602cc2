"""Results for people: sentences, plots and the HTML report. Start at `wording`, or at `page`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
