"""The operation `fleet-simulation`, and the simulator that the worker's other operations use.

weather = read_weather(request.weather, request.zone)      # weather.py, with the part `WeatherPart`
fleet = build_fleet(request.fleet, weather, warnings)      # fleet.py, and `FleetPart` in fleet_part.py
run = simulate(fleet, weather, steps=96, force_off=signals, groups=groups)      # simulator.py
run = simulate(fleet, weather, state=run.state, steps=96)                       # the next day
"""
