# The hulls and the layout exist already. Choose one drivetrain for all of them.
version: 1
name: One drivetrain for an existing row of cones

farm:
  shape: cone
  radius_m: 2.0
  draft_m: 3.0
  positions_m: [[0, 0], [0, 20], [0, 40], [0, 60]]

site:
  climate:  # roughly that of Monterey Bay
    hs_m: {distribution: lognormal, median: 1.86, sigma: 0.41}
    tp_s: {distribution: weibull, shape: 3.92, scale: 12.88}
    heading_deg: {distribution: truncated_normal, mean: -18, std: 35, low: -90, high: 120}

frequencies: {step_hz: 0.025, count: 16}

search:
  objective: power
  fixed: [radius_m, draft_m, positions_m]
  shared_drivetrain: true
  population: 8
  generations: 20
