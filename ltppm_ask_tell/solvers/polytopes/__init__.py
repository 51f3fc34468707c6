"""Linear rules among variables, known in advance, which no asked point breaks."""
