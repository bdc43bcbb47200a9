# yaml-language-server: $schema=study.schema.json
# A wecfarm study. Units are SI, and each key names its own. x is east and y is north.
# Only `farm` and `site` are required. A key after a # is an example that you can switch on.
version: 1
name: My first farm

farm:                             # what `evaluate` solves, and where `optimize` starts
  radius_m: 6.0                   # every device is the same floating hull, which heaves
  draft_m: 3.0
  # shape: cylinder               # or sphere, or cone
  devices: 10                     # or list each [x, y] in positions_m
  drag_coefficient: 1.0           # quadratic drag in heave
  rated_power_w: 3.0e5            # the most mean power of each device in a sea state

site:
  depth_m: 60                     # without this key, the water is deep
  spectrum: {kind: pierson_moskowitz, spreading_s: 10}   # or jonswap; a larger s is narrower
  boundary_m: [[0, 0], [450, -40], [520, 420], [240, 560], [-30, 400]]   # or `lease: FILE.geojson`
  # exclusions_m: [[[220, -40], [260, -40], [260, 560], [220, 560]]]     # zones to stay out of
  climate:                        # roughly Monterey Bay's; `wecfarm init --records` uses your own
    hs_m: {distribution: lognormal, median: 1.86, sigma: 0.41}
    tp_s: {distribution: weibull, shape: 3.92, scale: 12.88}
    # Where the waves travel to, anticlockwise from east: 270 minus the "from" that a buoy reports.
    heading_deg: {distribution: truncated_normal, mean: -18, std: 35, low: -90, high: 120}

controller: {kind: spring_damper}      # tuned for each sea state; or damping, or optimal
pto: {kind: direct, efficiency: 0.8}   # the power take-off; or a generator, by its constants

limits:                           # null switches a limit off
  force_n: 2.0e6                  # the force of the power take-off
  saturation: true                # the force is clipped at that limit, and the gains are tuned for it
  # stroke_m: 4.0                 # the travel of the power take-off, either way
  relative_motion_drafts: 1.0     # heave relative to the water; this keeps linear theory valid
  peak_factor: 2.5                # this many standard deviations of the motion stay within its limits
  cut_out_hs_m: 6.0               # devices stop in higher seas
  spacing_radii: 8                # the least distance between centres, in radii
  # min_farm_power_w: 5.0e5       # the least mean power that the search may accept

losses: {availability: 0.95, transmission: 0.98}   # the shares of the energy that are left

costs:                            # illustrative, and about the size of the RM3 reference model's
  currency: USD
  per_farm: 1.26e7
  per_device: 1.5e6
  per_m3: 1200                    # of displaced volume
  per_m2: 1500                    # of plating: the wetted surface, the freeboard and the deck
  per_rated_kw: 800               # the electrical part of the power take-off
  per_force_n: 0.2                # its mechanical part, for each newton of the force limit
  per_cable_m: 400
  operation_per_year: 9.3e5
  operation_per_device_year: 2.4e5
  fixed_charge_rate: 0.113        # the share of the capital that is paid each year

bounds:                           # [lowest, highest] for the search
  radius_m: [4, 16]
  draft_radii: [0.2, 1]           # the draft divided by the radius
  rated_power_w: [1.0e5, 1.5e6]
  force_n: [1.0e6, 1.2e7]

search:
  objective: lcoe                 # the cost of energy; or power, or power_per_volume
  # risk: {measure: cvar, tail: 0.25}   # counts the 25% of the time with the least power
  strategy: gradient              # tunes one device, finds the best grid, then moves each device
  # layout: grid                  # keeps the devices in straight, even rows
  population: 12                  # designs in each generation; this search takes a minute or two
  generations: 60
  seed: 1
  # fixed: [radius_m, draft_m]    # keys of `farm` to hold as they are
