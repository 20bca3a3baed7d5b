"""The page: one store of state, a feed of results, and one module for each part of the screen."""
