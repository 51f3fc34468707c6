"""The README's figures. Each picks cells from committed tables, which it gets from `read`."""

from benchmarks.harness.tables import Table


def summary_few(read):
    means = {
        "Seven real-world designs": "**Mean, RE**",
        "Six with constraints": "**Mean, constrained**",
    }
    rows = [
        [label, *(read("few").cell(row, column) for column in ("Ours", "GP", "TPE"))]
        for label, row in means.items()
    ]
    header = ["This optimizer", "Optuna's GP sampler", "Optuna's TPE"]
    return Table(["Public problems of 2 to 7 variables", *header], rows)


def summary_designs(read):
    columns = ("Evaluations", "Share", "NSGA-II", "SciPy")

    def cells(name, row, columns=columns):
        return [read(name).cell(row, column) for column in columns]

    rows = [
        ["A reservoir's releases", 156, 312, *cells("tight", "Reservoir")],
        ["A power dispatch", 240, 508, *cells("tight", "Dispatch")],
        ["A battery against peak load", 168, "", *cells("design", "Peak")],
        ["A water network's pipe catalogue", 454, 443, *cells("water", "Balerma", columns[:3]), ""],
    ]
    header = ["Design problem", "Variables", "Constraints", "Evaluations"]
    return Table([*header, "This optimizer", "NSGA-II", "SciPy by differences"], rows)


def summary_scale(read):
    def igds(name, row):
        return read(name).cell(row, "Median"), f"{read(name).cell(row, 'NSGA-II')} (pymoo)"

    ours, pygmo, pymoo = (
        f"{read('overhead').cell(row, '1,000 variables')} µs"
        for row in ("adaptive", "pygmo NSGA-II", "pymoo NSGA-II")
    )
    rows = [
        ["IGD on scrambled LSMOP1 (the best possible is about 0.021)", *igds("scrambled", "1")],
        ["IGD with every variable in the trade-off", *igds("beyond", "Distances, 3 objectives")],
        ["The optimizer's own time for each evaluation", ours, f"{pygmo} (pygmo), {pymoo} (pymoo)"],
    ]
    header = ["1,000 variables, 3 objectives, 100,000 evaluations", "This optimizer", "NSGA-II"]
    return Table(header, rows)


def models_cost(read):
    models = read("models")
    times = [float(models.cell(row[0], "Ours").replace(",", "")) for row in models.rows]
    return f"{min(times):.0f} to {max(times):.0f}"


SUMMARIES = {each.__name__: each for each in (summary_few, summary_designs, summary_scale)}
FIGURES = {each.__name__: each for each in (models_cost,)}
