"""The parametric network simplex, in exact arithmetic, and basis recovery.

For points that move in straight lines, x_i(t) = x_i + t vx_i and likewise y_j(t), it solves

    minimise  sum_ij T_ij c(x_i(t), y_j(t))   over T >= 0,  sum_j T_ij = m,  sum_i T_ij = n

for t from 0 up. Nodes 0..n-1 are the rows and n..n+m-1 the columns. An arc joins a row to a
column, and functions take its two ends in either order. Between the changes of sign of its
gaps, an arc's cost is a polynomial in t, and so are the potentials. Throughout:

- the basis is a feasible spanning tree, whose arcs have a reduced cost of exactly zero;
- no arc's reduced cost is negative before the earlier breakpoint of its two ends, unless one
  of them is waiting to be priced.

Three terms are its own. An arc's *expiry* is the next time that one of its gaps changes sign.
An arc is *tight* while its reduced cost stays zero. A value's *signed flow* is its flow to
lower values less that to higher ones; the search ends when these change.
"""
