evaluated_subset <- function(subset, data, env) {
  tryCatch(eval(subset, data, env), error = function(error) {
    fail("`subset` cannot be evaluated: ", conditionMessage(error), ".")
  })
}

# An NA chooses a row of NAs, as in model.frame(), so `na.action` counts or refuses it.
chosen_rows <- function(subset, count) {
  if (is.null(subset)) {
    return(seq_len(count))
  }
  if (!(is.logical(subset) && length(subset) %in% c(1, count)) && !are_places(subset, count)) {
    fail("`subset` must be TRUE or FALSE for each of the ", count, " rows, or row numbers.")
  }
  seq_len(count)[subset]
}

are_places <- function(values, count) {
  is.numeric(values) && all(abs(values) %in% 0:count) && (all(values >= 0) || all(values <= 0))
}

take_rows <- function(column, rows) {
  # Matrix has no row of NAs. Any row will do, since its label is missing.
  if (is_matrix_class(column)) rows[is.na(rows)] <- 1L
  part <- if (length(dim(column)) == 2) column[rows, , drop = FALSE] else column[rows]
  # Unless its package is loaded, `[` would leave bare numbers.
  if (is_censored(column)) structure(part, class = class(column)) else part
}

# Standard errors that were given for every row of the data follow their rows.
errors_of_rows <- function(sigma, rows, design) {
  count <- nrow(design$frame)
  if (is.list(sigma) && !is.data.frame(sigma)) {
    return(lapply(sigma, function(entry) if (length(entry) == count) entry[rows] else entry))
  }
  is_vector <- length(dim(sigma)) < 2
  per_feature <- is.character(sigma) | (is_vector & feature_count(design) == count)
  if (NROW(sigma) != count || per_feature) {
    return(sigma)
  }
  # As a column, it cannot be taken for one number for each feature, however few rows are left.
  take_rows(if (is_vector) as.matrix(sigma) else sigma, rows)
}

feature_count <- function(design) {
  if (!is.null(design$features)) {
    return(length(design$features))
  }
  roles <- c(design$group, design$by, design$sampling)
  others <- as.list(design$frame)[!names(design$frame) %in% roles]
  sum(vapply(Filter(is.numeric, others), NCOL, 1))
}
