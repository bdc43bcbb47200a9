"""The peer libraries, used as their own users would."""

import numpy as np

from wecfarm_hydro.device.green import capytaine


def capytaine_cylinders(positions, resolution=(2, 10, 10)):
    """Capytaine's own mesh of hulls with a radius of 2 m and a draft of 1 m."""
    bodies = []
    for index, (x, y) in enumerate(positions):
        mesh = capytaine.mesh_vertical_cylinder(length=2, radius=2, resolution=resolution)
        mesh = mesh.rotated_z(np.pi / resolution[1]).translated((x, y, 0))
        bodies.append(capytaine.FloatingBody(mesh.immersed_part(), name=f"buoy{index}"))
        bodies[-1].add_translation_dof(name="Heave")
    return capytaine.FloatingBody.join_bodies(*bodies)
