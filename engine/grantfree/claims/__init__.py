"""The papers' claims, as quantities that simulations measure."""
