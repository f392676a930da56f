"""The worker `household-operation`: one building's year, its thermal model, and its heat pump under a power tariff."""
