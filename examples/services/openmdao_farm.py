"""Tune a farm's springs by gradient, as a part of an OpenMDAO model. Give it a study file.

The disciplines run embedded, or at WECFARM_HYDRO, WECFARM_CONTROL and WECFARM_UQ.
"""

import sys

import openmdao.api as om

from wecfarm import load_study
from wecfarm.openmdao import FarmComponent

problem = om.Problem(reports=False)
problem.model.add_subsystem("farm", FarmComponent(study=load_study(sys.argv[1])), promotes=["*"])
problem.model.add_design_var("pto_stiffness_nm_per_rad", lower=-50, upper=150, ref=100)
problem.model.add_objective("mean_power_w", ref=-1000)
problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False)
problem.setup()

problem.run_model()
print(f"start {problem['mean_power_w'].item():.1f} W")
problem.run_driver()
print(f"tuned {problem['mean_power_w'].item():.1f} W")
