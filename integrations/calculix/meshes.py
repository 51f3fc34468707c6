"""Write the two meshes of zones.inp: a plate of 400 by 120 mm, in ten zones along its length."""

from itertools import product
from pathlib import Path

LENGTH, HEIGHT, N_ZONES = 400, 120, 10


def mesh(along, across):
    def node(i, j):
        return i * (across + 1) + j + 1

    yield "*NODE"
    for i, j in product(range(along + 1), range(across + 1)):
        yield f"{node(i, j)}, {LENGTH * i / along:.6f}, {HEIGHT * j / across:.6f}"
    for i in range(along):
        yield f"*ELEMENT, TYPE=CPS4, ELSET=ZONE{N_ZONES * i // along}"
        for j in range(across):
            corners = node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)
            yield ", ".join(map(str, (i * across + j + 1, *corners)))
    yield from ("*ELSET, ELSET=PLATE", *(f"ZONE{k}" for k in range(N_ZONES)))
    yield from ("*NSET, NSET=ROOT", *(str(node(0, j)) for j in range(across + 1)))
    yield from ("*NSET, NSET=TIP", str(node(along, across // 2)))
    yield from ("*NSET, NSET=LOADED", *(str(node(along, across * k // 2)) for k in range(3)))


for name, sizes in {"coarse": (10, 2), "fine": (160, 48)}.items():
    Path(f"{name}.inp").write_text("\n".join(mesh(*sizes)) + "\n")
