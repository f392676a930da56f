"""The operation `household-year`: one house under fixed rules, and under the optimum."""
