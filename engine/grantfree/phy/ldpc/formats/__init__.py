"""The forms in which people keep a parity-check matrix. Each reader gives a sparse matrix of ones."""
