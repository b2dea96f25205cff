need_python()

withr::with_seed(4, {
  counts <- matrix(rpois(72 * 4, c(0.4, 0.4, 3)), 72, dimnames = list(NULL, paste0("gene", 1:4)))
  cells <- data.frame(
    type = factor(rep(c("T", "B", "NK"), 24), c("T", "B", "NK")), site = rep(c(10L, 2L), each = 36),
    donor = rep(1:6, each = 6), weight = runif(72, 1, 2), lane = rep(1:2, each = 3)
  )
})
counts[5, 2] <- NA
both <- cbind(cells, counts)
genes <- cbind(gene1, gene2, gene3, gene4) ~ type
screen <- wasserstein_screen(genes, both)

test_that("each level is set against the rest, and a missing value leaves only its feature", {
  expect_s3_class(screen, c("wasserstein_screen", "data.frame"), exact = TRUE)
  expect_identical(screen$group, rep(levels(cells$type), each = 4))
  expect_identical(screen$n1[5:8], c(24L, 23L, 24L, 24L))
  gaps <- sapply(0:20, function(at) diff(tapply(counts[, 1] <= at, cells$type == "NK", mean)))
  expect_equal(screen$distance[[9]], sum(abs(gaps)))
  expect_equal(screen$mean_diff[[9]], sum(-gaps))
  expect_equal(screen$adj.p.value, p.adjust(screen$p.value, "BH"))
  expect_identical(tidy(screen)$estimate, screen$distance)
  expect_refused(tidy(screen, conf.level = 0.9), "Give `conf.level` to `wasserstein_screen`")
})

test_that("a frame and a matrix give one table, however they are passed", {
  expect_identical(wasserstein_screen(counts, group = cells$type), screen)
  expect_identical(wasserstein_screen(counts ~ type, cells), screen)
  expect_identical(wasserstein_screen(data = data.frame(counts), group = cells$type), screen)
  expect_identical(both |> wasserstein_screen(group = "type", features = colnames(counts)), screen)
  chosen <- wasserstein_screen(unname(counts), group = cells$type, features = c("V3", "V1"))
  expect_identical(chosen$p.value[1:2], screen$p.value[c(3, 1)])
  strata <- wasserstein_screen(counts ~ type | site, cells)
  expect_identical(unique(strata$site), c(2L, 10L))
  expect_identical(with(cells, wasserstein_screen(counts, group = type, by = site)), strata)
  expect_identical(wasserstein_screen(counts, group = cells$type, by = cells["site"]), strata)
})

test_that("the design follows the rows, and a dot leaves its columns out", {
  kept <- both[-(1:3), ]
  expected <- wasserstein_screen(
    as.matrix(kept[colnames(counts)]),
    group = kept$type, cluster = paste(kept$site, kept$donor), weights = kept$weight,
    within = kept[c("site", "lane")]
  )
  expect_equal(expected, wasserstein_screen(
    . ~ type, both, -(1:3),
    cluster = ~ site + donor, weights = weight, within = c("site", "lane")
  ))
  kept$batch <- paste(kept$site, kept$lane)
  expect_equal(
    wasserstein_screen(genes, kept, within = batch),
    wasserstein_screen(genes, kept, within = ~ site + lane)
  )
  expect_false(anyNA(expected$p.value))
})

test_that("every sparse class gives the dense table", {
  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(counts, sparse = TRUE)
  for (class in c("CsparseMatrix", "RsparseMatrix", "TsparseMatrix", "denseMatrix")) {
    expect_silent(rows <- wasserstein_screen(methods::as(sparse, class), group = cells$type))
    expect_equal(rows, screen)
  }
  cells$donor[[1]] <- NA
  expect_equal(
    wasserstein_screen(sparse > 0 ~ type, cells, donor < 6),
    wasserstein_screen(ifelse(counts > 0, 1, 0) ~ type, cells, donor < 6)
  )
  square <- crossprod(counts[-5, ])
  expect_equal(
    wasserstein_screen(Matrix::Matrix(square, sparse = TRUE), group = c(1, 1, 2, 2)),
    wasserstein_screen(square, group = c(1, 1, 2, 2))
  )
  expect_refused(wasserstein_screen(Matrix::t(sparse), group = cells$type), "transpose")
  expect_refused(wasserstein_screen(sparse, group = "type"), "a label for each row")
  expect_refused(wasserstein_test(cbind(sparse, donor) ~ type, cells), "as.matrix()")
})

test_that("a sparse matrix crosses as its entries alone", {
  skip_if_not_installed("Matrix")
  huge <- Matrix::sparseMatrix(1:9, 1:9, x = 1, dims = c(1e6, 1e4))
  expect_lt(length(serialize(plain(huge), NULL)), 1e5)
})

test_that("factors and text are categories, if they are named", {
  cars <- transform(mtcars, cyl = factor(cyl), gear = c("a", "b", "c")[gear - 2])
  rows <- wasserstein_screen(cbind(cyl, gear) ~ am, cars)
  shares <- function(x) sum(abs(prop.table(table(x, cars$am), 2) %*% c(1, -1))) / 2
  expect_equal(rows$distance, c(shares(cars$cyl), shares(cars$gear)))
  expect_identical(wasserstein_screen(. ~ am, cars[c("mpg", "cyl", "am")])$feature, "mpg")
})

test_that("calls that cannot work say why, in R's terms", {
  expect_refused(wasserstein_screen(t(counts), group = cells$type), "transpose")
  expect_refused(wasserstein_screen(t(counts) ~ type, cells), "transpose")
  expect_refused(wasserstein_screen(counts, group = 1:5), "5 values, and the data has 72 rows")
  expect_refused(wasserstein_screen(counts, cells$type), "`group = type`")
  expect_refused(wasserstein_screen(both, group = kind), "a column's name, or a label for each row")
  expect_refused(wasserstein_screen(counts, group = cells$type, features = "gene"), "'gene")
  expect_refused(wasserstein_screen(genes, both, batch = lane), "Did you mean `within`?")
  expect_refused(wasserstein_screen(genes, both, method = "population"), "no argument `method`")
  expect_refused(wasserstein_screen(genes, both, na.action = na.omit), "its own feature only")
  expect_refused(wasserstein_screen(counts, group = cells$type, by = "site"), "must be one too")
  expect_refused(wasserstein_screen(genes, both, seed = -1), "`seed`")
  expect_refused(wasserstein_screen(genes, both, cluster = site), "No comparison can be made")
})

test_that("every default that the help shows can be passed", {
  calls <- list(
    wasserstein_screen = list(formula = a ~ arm, data = trial),
    wasserstein_table = list(formula = a ~ arm, data = trial),
    wasserstein_2samp = list(x = control, y = treated)
  )
  for (name in names(calls)) {
    defaults <- as.list(formals(name))
    defaults <- defaults[setdiff(names(defaults), c("...", "method", names(calls[[name]])))]
    methods <- c("conditional", "randomized", "population", "permutation", "sliced")
    for (method in if (name == "wasserstein_screen") list(NULL) else methods) {
      given <- c(calls[[name]], method = method)
      expect_identical(do.call(name, c(given, defaults)), do.call(name, given))
    }
  }
})
