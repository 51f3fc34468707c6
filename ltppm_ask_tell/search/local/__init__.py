"""The searches on gradients: SQP and its restarts, the bundle method, and restoration."""
