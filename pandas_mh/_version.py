"""The version, apart so that any module can cite it."""

__version__ = "0.3.0"
