"""What happens to a signal on its way: path loss and fading."""
