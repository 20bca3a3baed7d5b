"""Getting experiments done: scheduling, workers, the cluster, the store and search."""
