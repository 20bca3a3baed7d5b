"""What experiments found, and its files and text."""
