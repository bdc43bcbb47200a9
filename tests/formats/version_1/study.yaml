version: 1
name: Stored by version 1
farm:
  radius_m: 1.5
  draft_m: 1.5
  positions_m:
  - [0.0, 0.0]
  - [12.0, 5.0]
  pto_inertia_kg_m2: [2.0]
  pto_stiffness_nm_per_rad: [0.0]
site:
  depth_m: null
  sea_state: null
  climate:
    hs_m: {distribution: rayleigh, scale: 0.889, location: 0.0}
    tp_s: {distribution: weibull, shape: 3.918, scale: 12.888, location: 0.0}
    heading_deg: {distribution: truncated_normal, low: 0.0, high: 360.0, mean: 266.46, std: 29.42}
    correlation: null
    period_given_height: null
  spectrum: {kind: pierson_moskowitz, gamma: null}
  boundary_m: null
  exclusions_m: []
frequencies: {step_hz: 0.05, count: 5}
pto: {gear_ratio_rad_m: 12.0, friction_nm_s_per_rad: 1.0, torque_constant_nm_per_a: 6.7,
    resistance_ohm: 0.5, inductance_h: 0.0}
limits: {force_n: 260000.0, relative_motion_drafts: null, static_stability: true, spacing_radii: 5.0,
  min_farm_power_w: null, max_volume_m3: null}
methods: {hydro: interaction, control: qp, uq: quadrature}
numerics:
  mesh: {kind: graded, sectors: 12, rings: 6, extrapolate: false, refinement: 1}
  interpolate_hull: null
  aca: {tolerance: 0.1, distance_radii: 7.0}
  substeps: 4
  sea_states: null
  max_sea_states: null
  min_r2: 0.9
  realisations: null
  seed: 0
bounds:
  radius_m: [0.5, 2.5]
  draft_radii: [0.1, 2.0]
  x_m: [-20.0, 20.0]
  y_m: [-20.0, 20.0]
  pto_inertia_kg_m2: [0.0, 260.0]
  pto_stiffness_nm_per_rad: [-150.0, 150.0]
search:
  objective: power_per_volume
  risk: {measure: mean, k: 1.0, tail: 0.25}
  strategy: staged
  population: 4
  generations: 2
  seed: 1
  sigma: 0.25
  tolerance: 0.001
  fixed: []
  shared_drivetrain: false
  final_sea_states: 1024
costs: null
