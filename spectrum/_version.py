import time

__version__ = "1.1.0"

IMPORTED_AT = time.time()
"""A source file of a later date may differ from the code that this process runs."""
