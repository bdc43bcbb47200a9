# Six two-body point absorbers. The rating and the losses are those of Reference Model 3 (Neary et
# al. 2014, Sandia report SAND2014-9040). The dimensions, the centres of mass and the inertias are
# those of its WEC-Sim model (NREL and Sandia). The drag, the mooring and the limits are illustrative.
version: 1
name: Six RM3 point absorbers

farm:
  devices: 6
  rated_power_w: 286000
  device:
    bodies:  # [radius, z] outlines below the water; each body weighs what it displaces
      float:
        profile_m: [[3, 0], [3, -3], [5, -3], [10, -2], [10, 0]]
        centre_of_mass_m: [0, 0, -0.72]
        inertia_kg_m2: [2.09e7, 2.13e7, 3.71e7]
      spar:
        profile_m: [[0, -29], [15, -29], [15, -28.9], [3, -28.9], [3, 0]]
        centre_of_mass_m: [0, 0, -21.29]
        inertia_kg_m2: [9.44e7, 9.44e7, 2.85e7]
    modes:  # the float slides along the spar, and they surge and pitch as one
      float_heave:
        bodies: [float]
        motion: heave
        drag: {coefficient: 1, area_m2: 286, depth_m: 2.5}
      spar_heave:
        bodies: [spar]
        motion: heave
        drag: {coefficient: 4.5, area_m2: 707, depth_m: 29}
      surge: {bodies: [float, spar], motion: surge}
      pitch:
        bodies: [float, spar]
        motion: pitch
        drag: {coefficient: 1, area_m2: 156, depth_m: 16}
    drivetrains:
      - {stroke: {float_heave: 1, spar_heave: -1}, force_limit: 4.0e6, stroke_limit: 2}
    moorings:
      - {stroke: {surge: 1}, stiffness: 1.0e5}

site:
  depth_m: 70
  boundary_m: [[0, 0], [500, 0], [500, 400], [0, 400]]
  spectrum: {kind: jonswap, spreading_s: 10}
  climate:  # roughly that of Monterey Bay
    hs_m: {distribution: lognormal, median: 1.86, sigma: 0.41}
    tp_s: {distribution: weibull, shape: 3.92, scale: 12.88}
    heading_deg: {distribution: truncated_normal, mean: -18, std: 35, low: -90, high: 120}

controller: {kind: damping}  # tuned for each sea state
pto: {kind: direct, efficiency: 0.8}
limits: {cut_out_hs_m: 7}
losses: {availability: 0.95, transmission: 0.98}

search: {objective: power, population: 12, generations: 20}
