"""A week of live control on measured homes: python -m benchmarks.live"""
