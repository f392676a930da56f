"""What all buildings have in common. Heat is in kWh and kW, and time in hours."""

STEP_SECONDS, STEP_HOURS, STEPS_PER_DAY = 900, 0.25, 96
WATER_KWH_PER_LITRE_K = 4.186 / 3600

# Tanks. Layer 0 is the lowest.
TANK_LAYERS, BUFFER_LAYERS = 6, 4
HEATED_LAYERS, LOWER_SENSOR, UPPER_SENSOR = 2, 0, 3
TANK_BAND_K = 7.0
#: A device that is large for its tank stops within a substep, this far above the tank's setpoint.
CUT_OUT_K = 15.0
PLANT_ROOM_C = 15.0
TANK_WALL_KW_PER_M2_K, TANK_CONDUCTION_KW_PER_M_K, TANK_HEIGHT_PER_DIAMETER = 0.7e-3, 1.2e-3, 2.5
BUOYANCY_HOURS = 1 / 60

# Hot water is mixed down to the tap's temperature.
MAINS_C, TAP_C = 10.0, 40.0
TAP_KWH_PER_LITRE = WATER_KWH_PER_LITRE_K * (TAP_C - MAINS_C)
DRAWS_PER_PERSON_DAY = 5.0
#: The weight of each hour of the clock.
WORKDAY_DRAWS = (1, 0.5, 0.3, 0.3, 0.6, 2.5, 8, 11, 8, 5, 4, 4, 5, 4.5, 3, 3, 3.5, 5, 7, 8, 7, 5.5, 4, 2)
WEEKEND_DRAWS = (1.5, 0.8, 0.4, 0.3, 0.3, 0.8, 2, 4.5, 8, 9, 8, 6, 6, 5, 4, 3.5, 4, 5, 7, 7.5, 6.5, 5, 4, 2.5)

# Rooms.
#: What a building may lose, per m² of floor.
KW_PER_M2_K_RANGE = (0.1e-3, 12e-3)
ROOM_BAND_K, COOLED_ROOM_C, DESIGN_ROOM_C = 1.0, 25.0, 20.0
#: A room counts as cold from this far below its night setpoint.
COMFORT_MARGIN_K = 1.0
#: The share of the sun that gets past the blinds outside the heating season.
SHADED_SHARE = 0.3

# Floor heating, with resistances per metre of pipe.
UP_M_K_PER_KW, DOWN_M_K_PER_KW, GROUND_C = 950.0, 27_000.0, 10.0
DESIGN_SUPPLY_C, DESIGN_DROP_K, REFERENCE_FLOW_KG_PER_S = 35.0, 7.0, 0.1
#: Outdoor temperatures, and the supply temperatures at them.
HEATING_CURVE_C, COOLING_CURVE_C = ((-15.0, 15.0), (42.0, 30.0)), ((22.0, 32.0), (20.0, 18.0))
BUFFER_BAND_K, COLD_BUFFER_C, COLDEST_BUFFER_C = 5.0, 15.0, 8.0

# The heat pump takes its heat from the air.
CARNOT_SHARE, APPROACH_K, COP_RANGE = 0.48, 5.0, (1.0, 6.0)
HOT_WATER_SINK_C = 50.0
