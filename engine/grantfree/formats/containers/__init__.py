"""The binary files that hold codes, curves and arrays alike. Nothing in them is executed or unpickled."""
