"""The tile that `matrices` sums in registers, and how many terms it adds at once."""

HEIGHT, WIDTH, DEPTH = 6, 8, 256
