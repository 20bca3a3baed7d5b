"""Other people's files: codes and curves."""
