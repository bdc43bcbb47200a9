"""All three disciplines, with nothing of wecfarm but stubs generated from its protos:

    mkdir stubs && python -m grpc_tools.protoc -I protos --python_out=stubs \\
        --grpc_python_out=stubs protos/wecfarm_api/v1/*.proto
    PYTHONPATH=stubs python stubs_only.py HYDRO CONTROL UQ
"""

import sys

import grpc

from wecfarm_api.v1 import (
    control_pb2,
    control_pb2_grpc,
    hydro_pb2,
    hydro_pb2_grpc,
    uq_pb2,
    uq_pb2_grpc,
)

channels = [grpc.insecure_channel(address) for address in sys.argv[1:]]
hydro = hydro_pb2_grpc.HydroServiceStub(channels[0])
control = control_pb2_grpc.ControlServiceStub(channels[1])
uq = uq_pb2_grpc.UqServiceStub(channels[2])

climate = uq_pb2.Climate(
    hs_m={"rayleigh": {"scale": 1.5}},
    tp_s={"weibull": {"shape": 3.9, "scale": 12.9}},
    heading_deg={"uniform": {"low": -40, "high": 20}},
)
states = uq.Plan(uq_pb2.PlanRequest(climate=climate)).sea_states
array = hydro_pb2.SolveHydroRequest(
    radius_m=2,
    draft_m=1,
    positions_m=[{"x_m": 0, "y_m": 0}, {"x_m": 0, "y_m": 20}],
    frequency_hz=[0.04 * harmonic for harmonic in range(1, 11)],
    heading_deg=states.heading_deg,
)
problem = control_pb2.SolveControlRequest(
    hydro=hydro.SolveHydro(array).result,
    sea_states=states,
    pto_inertia_kg_m2=[2, 2],
    pto_stiffness_nm_per_rad=[0, 0],
)
fit = uq.Fit(uq_pb2.FitRequest(climate=climate, values=control.SolveControl(problem).power_w))
print(f"power {fit.mean:.1f} W")
