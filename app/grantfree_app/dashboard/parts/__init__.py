"""One module for each part of the page, beside its script and its style."""
