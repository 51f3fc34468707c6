# A steel cantilever, 1 m long and 20 mm wide, with 1 kN at its tip. Reads the heights of its
# segments in mm, from the wall outwards, and prints mass (kg) and tip deflection (mm) for each row.
BEGIN { FS = OFS = ","; OFMT = "%.17g"; print "id,mass,deflection" }
NR > 1 {
    n = NF - 1
    mass = deflection = 0
    for (i = 1; i <= n; i++) {
        height = $(i + 1)
        near = 1000 * (n - i + 1) / n
        far = 1000 * (n - i) / n
        mass += 7.85e-6 * 20 * height * (near - far)
        deflection += 1000 * (near ^ 3 - far ^ 3) / 3 / (210000 * 20 * height ^ 3 / 12)
    }
    print $1, mass, deflection
}
