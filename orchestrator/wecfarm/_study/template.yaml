# A wecfarm study. Units are SI, and each key names its own. x is east, y north.
# Only `farm` and `site` are required. Commented keys show their defaults, unless they say more.
version: 1
name: My first farm

farm:                             # what `evaluate` solves, and where `optimize` starts
  radius_m: 2.0                   # every device is the same heaving hull
  draft_m: 1.0
  # shape: cylinder               # or sphere, or cone
  positions_m: [[0, 0], [30, 0], [15, 26]]   # or `devices: 6` for a generated layout
  pto_inertia_kg_m2: 2            # one number, or one for each device
  pto_stiffness_nm_per_rad: 0

site:
  # depth_m: 60                   # absent: deep water
  # spectrum: {kind: jonswap, gamma: 3.3}    # absent: pierson_moskowitz; also `regular`
  # sea_state: {hs_m: 2.0, tp_s: 11.3, heading_deg: 0}   # one sea state, in place of a climate
  climate:                        # this one is Monterey Bay's (NOAA buoy 46042, 2023)
    hs_m: {distribution: rayleigh, location: 0.5516, scale: 1.2171}
    tp_s: {distribution: weibull, shape: 3.9152, scale: 12.8795}
    # Where the waves travel to, anticlockwise from east: 270 minus a buoy's "from".
    heading_deg: {distribution: truncated_normal, mean: -7.9, std: 51.4, low: -90, high: 270}
    # correlation: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]     # of the normal scores
  # climate: {records: buoy.txt.gz}          # your own site, in place of the climate above
  # boundary_m: [[-50, -50], [150, -50], [150, 100], [-50, 100]]   # a lease area; absent: none
  # exclusions_m: [[[60, -50], [80, -50], [80, 100], [60, 100]]]   # zones to stay out of

frequencies: {step_hz: 0.025, count: 16}     # absent: chosen from the site

limits:                           # null switches a limit off
  force_n: 2.6e5                  # drivetrain force on a hull
  relative_motion_drafts: 1.0     # heave against the water, in drafts; keeps linear theory valid
  static_stability: true          # a negative spring may not cancel the hull's buoyancy
  spacing_radii: 5                # least distance between centres
  min_farm_power_w: null          # least mean power of a winner

# bounds:                         # [lowest, highest] for the search
#   radius_m: [0.5, 2.5]
#   draft_radii: [0.1, 2]         # draft over radius
#   x_m: [-200, 200]              # from the first device
#   y_m: [-200, 200]
#   pto_inertia_kg_m2: [0, 260]
#   pto_stiffness_nm_per_rad: [-150, 150]

search:
  objective: power_per_volume     # or power, or lcoe with the costs below
  # risk: {measure: cvar, tail: 0.25}        # absent: the mean; also mean_minus_std, with k
  population: 16                  # small, for a first run of a minute or two; the default is 50
  generations: 30                 # the default is 198
  seed: 1
  # fixed: [radius_m, draft_m]    # keys of `farm` to hold as they are; absent: none
  # shared_drivetrain: false      # true gives every device the same drivetrain

# costs: {per_m3: 2000, per_device: 250000, fixed_charge_rate: 0.1}   # illustrative

# methods: {hydro: interaction, control: qp, uq: quadrature}
# pto: {gear_ratio_rad_m: 12, friction_nm_s_per_rad: 1, torque_constant_nm_per_a: 6.7,
#       resistance_ohm: 0.5, inductance_h: 0}
