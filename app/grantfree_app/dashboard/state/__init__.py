"""What a tab shows, its link, and the actions that change it."""
