"""The forest plot. Matplotlib is optional, so this folder is imported only on use."""
