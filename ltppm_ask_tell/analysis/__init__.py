"""What the results that are paid for show, through models fitted to them afresh."""
