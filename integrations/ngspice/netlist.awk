# Reads one point as `ltppm ask` prints it (a header, then id,w1,...,wN) and writes a netlist.
#
# The net is a binary tree: segment i runs from node int(i/2) to node i, and node 0 is the driver's
# output. Each segment is a pi model. Lengths and widths are in micrometres.
BEGIN {
    FS = ","
    driver_ohms = 25
    ohms_per_square = 0.08
    farads_per_area = 0.04e-15
    fringe_farads_per_length = 0.05e-15
}

# Spreads lengths and loads evenly but irregularly over 0 to 1, the same in every awk.
function scatter(i, step) { return (i * step) % 1 }

NR == 2 {
    segments = NF - 1
    first_sink = int(segments / 2) + 1
    print "RC tree"
    print "vin in 0 pwl(0 0 20p 1)"
    print "rdriver in n0", driver_ohms
    for (i = 1; i <= segments; i++) {
        width = $(i + 1)
        # As in an H-tree, lengths halve every second level.
        span = 1500 / 2 ^ (int(log(i + 0.5) / log(2)) / 2) * (0.5 + scatter(i, 0.6180339887))
        half = span * (farads_per_area * width + fringe_farads_per_length) / 2
        farads[int(i / 2)] += half
        farads[i] += half
        if (i >= first_sink) farads[i] += 2e-15 + 18e-15 * scatter(i, 0.4142135624)
        area += span * width
        printf "r%d n%d n%d %.12g\n", i, int(i / 2), i, ohms_per_square * span / width
    }
    for (i = 0; i <= segments; i++) printf "c%d n%d 0 %.12g\n", i, i, farads[i]

    print ".control"
    printf "echo area %.12g\n", area
    for (i = first_sink; i <= segments; i++) printf "save v(n%d)\n", i
    print "tran 200p 20n"
    for (i = first_sink; i <= segments; i++) printf "meas tran sink%d when v(n%d)=0.5\n", i, i
    print "echo sinks", segments - first_sink + 1
    print "quit"
    print ".endc"
    print ".end"
}
