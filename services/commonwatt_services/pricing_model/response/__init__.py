"""The operation `tariff-response`: did the customers on a tariff shift their use?"""
