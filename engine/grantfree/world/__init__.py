"""What happens to a signal on its way: path loss, fading, pilots and impairments."""
