"""The blends between laminar and turbulent flow, as steps of a law.

Each may use `flow`, the transition's `start` and `end`, the laws' values there (`f_start`, `f_end`)
and their slopes by the flow (`slope_start`, `slope_end`). They round little near either end.
"""

_STRAIGHT = {"along": "(flow - start)/(end - start)", "ahead": "1 - along"}
_LOGARITHMIC = {"along": "ln(flow/start)/ln(end/start)", "chord": "ln(f_end/f_start)"}

BLENDS = {
    "cubic": {
        **_STRAIGHT,
        "chord": "f_end - f_start",
        "bulge": "ahead*((end - start)*slope_start - chord) - along*((end - start)*slope_end - chord)",
        "blend": "along*f_end + ahead*(f_start + along*bulge)",
    },
    "linear": {**_STRAIGHT, "blend": "along*f_end + ahead*f_start"},
    "log": {**_LOGARITHMIC, "blend": "f_start*exp(along*chord)"},
    "log-cubic": {
        **_LOGARITHMIC,
        "ahead": "1 - along",
        "rise_start": "ln(end/start)*start*slope_start/f_start",
        "rise_end": "ln(end/start)*end*slope_end/f_end",
        "bulge": "ahead*(rise_start - chord) - along*(rise_end - chord)",
        "blend": "f_start*exp(along*(chord + ahead*bulge))",
    },
    "jump": {},
}
