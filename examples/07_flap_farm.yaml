# Five flaps, hinged near the seabed in shallow water. The search places them and turns each one.
# flap_mesh.py writes the mesh. The mass and the inertia are those of the OSWEC in WEC-Sim's
# examples (NREL and Sandia); the drag, the rating and the limits are illustrative.
version: 1
name: Five flaps near the shore

farm:
  devices: 5
  rated_power_w: 360000
  device:
    bodies:
      flap:
        mesh: flap.gdf
        mass_kg: 127000  # lighter than the water that it displaces, so it stands upright
        centre_of_mass_m: [0, 0, -3.9]
        inertia_kg_m2: [1.85e6, 1.85e6, 1.85e6]
    modes:
      pitch:
        bodies: [flap]
        motion: pitch
        about_m: [0, 0, -8.9]
        drag: {coefficient: 2, area_m2: 160, depth_m: 3.3}
    drivetrains:  # the stroke is an angle, so the limits are in N m and radians
      - {stroke: {pitch: 1}, force_limit: 1.2e7, stroke_limit: 0.5}

site:
  depth_m: 10.9
  boundary_m: [[0, 0], [120, 0], [120, 300], [0, 300]]
  spectrum: {kind: jonswap, spreading_s: 25}
  climate:  # the seabed has turned the waves towards the shore, which lies along +x
    hs_m: {distribution: lognormal, median: 1.5, sigma: 0.35}
    tp_s: {distribution: weibull, shape: 5, scale: 11}
    heading_deg: {distribution: truncated_normal, mean: 10, std: 12, low: -30, high: 50}

controller: {kind: damping}  # tuned for each sea state
pto: {kind: direct, efficiency: 0.8}
limits: {cut_out_hs_m: 5}
losses: {availability: 0.95, transmission: 0.98}

bounds: {yaw_deg: [-30, 30]}

search: {objective: power, population: 12, generations: 20}
