"""The sampling design: one layer below the default, the population method and the screen.

A *unit* is what was sampled independently: a cluster, or else a row. A *batch* is a set of rows
within which the groups are compared. Each module owns one idea.

sampling : How the rows were sampled, and each row's share of its group.
units : How many units a group has, and how many are too few.
layout, variance : The sandwich variance of a difference of means.
resampling : The units, arranged for the bootstrap.
centring, residuals : What is left of a feature once batches and groups are allowed for.
lopsided : The rule and the guards for a small group beside a long tail.
unseen : The margin for events that a group happened to miss.
degrees : Degrees of freedom.
"""
