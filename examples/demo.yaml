# yaml-language-server: $schema=../docs/study.schema.json
# The study that `make demo` runs: ten full-size devices on a lease, at the least cost of energy.
version: 1
name: Ten devices off Monterey Bay

farm: {radius_m: 6.0, draft_m: 3.0, devices: 10, drag_coefficient: 1.0, rated_power_w: 3.0e5}

site:
  depth_m: 60
  lease: demo_lease.geojson
  spectrum: {spreading_s: 10}
  climate:  # roughly that of Monterey Bay
    hs_m: {distribution: lognormal, median: 1.86, sigma: 0.41}
    tp_s: {distribution: weibull, shape: 3.92, scale: 12.88}
    heading_deg: {distribution: truncated_normal, mean: -18, std: 35, low: -90, high: 120}

controller: {kind: spring_damper}
pto: {kind: direct, efficiency: 0.8}
limits: {force_n: 2.0e6, saturation: true, peak_factor: 2.5, cut_out_hs_m: 6.0, spacing_radii: 8}
losses: {availability: 0.95, transmission: 0.98}

costs:  # illustrative, and about the size of the RM3 reference model's: use your own
  currency: USD
  per_farm: 1.26e7
  per_device: 1.5e6
  per_m3: 1200
  per_m2: 1500
  per_rated_kw: 800  # the electrical part of the PTO
  per_force_n: 0.2  # its mechanical part
  per_cable_m: 400
  operation_per_year: 9.3e5
  operation_per_device_year: 2.4e5
  fixed_charge_rate: 0.113

bounds:
  radius_m: [4, 16]
  draft_radii: [0.2, 1]
  rated_power_w: [1.0e5, 1.5e6]
  force_n: [1.0e6, 1.2e7]

search: {objective: lcoe, strategy: gradient, population: 12, generations: 60}
