# The most power from three devices in one sea state, in 60 m of water.
version: 1
name: One sea state

farm: {radius_m: 2.0, draft_m: 1.0, positions_m: [[0, 0], [30, 0], [15, 26]]}

site:
  depth_m: 60
  sea_state: {hs_m: 2.0, tp_s: 9.0, heading_deg: 0}

bounds: {x_m: [-60, 60], y_m: [-60, 60]}

search: {objective: power, population: 16, generations: 40}
