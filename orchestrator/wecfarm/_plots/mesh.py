"""The mesh-convergence study's figure."""

from itertools import cycle, groupby

from matplotlib.figure import Figure

from wecfarm._checks.mesh_convergence import MeshResult
from wecfarm._plots.style import MUTED, SERIES, dress, new_figure


def mesh_figure(results: list[MeshResult]) -> Figure:
    figure = new_figure(9.5, 4)
    values, errors = figure.subplots(1, 2, sharex=True)
    hulls = groupby(results, lambda result: (result.radius_m, result.draft_m))
    for ((radius_m, draft_m), of_hull), colour in zip(hulls, cycle(SERIES)):
        for family, group in groupby(of_hull, lambda result: result.family):
            rows, style = list(group), "o-" if family == "graded" else "s--"
            panels = [row.panels for row in rows]
            worst = [
                max(map(abs, (r.added_mass_error, r.damping_error, r.excitation_error)))
                for r in rows
            ]
            label = f"r {radius_m:.2f} m, draft {draft_m:.2f} m" if family == "graded" else None
            values.loglog(
                panels, [row.added_mass_kg for row in rows], style, c=colour, ms=3, label=label
            )
            errors.loglog(panels, [100 * error for error in worst], style, c=colour, ms=3)
    errors.axhline(1, color=MUTED, linewidth=0.8)
    dress(values, "Panels on a hull", "Added mass, kg")
    dress(errors, "Panels on a hull", "Largest error in A, B or F, %")
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    figure.suptitle("Graded meshes (solid) and the paper's (dashed)", fontsize=11)
    return figure
