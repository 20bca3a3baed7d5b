"""The page. Data flows one way: an action changes the `state`, `work` computes it, and `parts` show the results."""
