"""What the workers are asked, and what has come back."""
