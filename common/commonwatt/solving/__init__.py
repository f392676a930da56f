"""From arrays of variables and rows to one sparse `Program`, and from there to PIQP or HiGHS."""
