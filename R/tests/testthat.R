library(testthat)
library(selinfot)

test_check("selinfot")
