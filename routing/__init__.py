"""Changing routes. Start at `loop_repair`, which reroutes flows until FLQ-MWS has its guarantee."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
