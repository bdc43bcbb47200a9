# A small study for `make demo`: three devices in Monterey Bay's climate, with every limit on.
version: 1
name: Demo

farm: {radius_m: 1.5, draft_m: 1.5, devices: 3}

site:
  climate:
    hs_m: {distribution: rayleigh, location: 0.5516, scale: 1.2171}
    tp_s: {distribution: weibull, shape: 3.9152, scale: 12.8795}
    heading_deg: {distribution: truncated_normal, mean: -7.9, std: 51.4, low: -90, high: 270}

frequencies: {step_hz: 0.025, count: 16}

bounds: {x_m: [-30, 30], y_m: [-30, 30]}

search: {population: 16, generations: 40, seed: 1}
