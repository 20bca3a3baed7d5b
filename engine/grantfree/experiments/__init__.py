"""What to run: experiments, their cases and stop rules, and users' plugins."""
