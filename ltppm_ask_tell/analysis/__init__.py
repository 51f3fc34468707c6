"""What the results show: estimates under noise, importance, prices and convergence."""
