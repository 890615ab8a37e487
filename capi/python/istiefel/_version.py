"""The ISTIEFEL_VERSION of istiefel.h."""

__version__ = "0.1.0"
