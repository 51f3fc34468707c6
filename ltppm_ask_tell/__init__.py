"""An ask/tell optimizer for several objectives and thousands of variables."""
