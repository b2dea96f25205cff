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
    return(sum(vapply(as.list(design$frame)[design$features], NCOL, 1)))
  }
  roles <- c(design$group, design$by, design$sampling)
  others <- as.list(design$frame)[!names(design$frame) %in% roles]
  sum(vapply(Filter(is.numeric, others), NCOL, 1))
}

# The names that a vector, a matrix or a data frame gives its rows, if they are more than 1 to n.
row_labels <- function(x) {
  if (is.data.frame(x)) {
    if (!identical(attr(x, "row.names"), seq_len(nrow(x)))) rownames(x)
  } else if (length(dim(x)) == 2) {
    rownames(x)
  } else if (is.atomic(x)) {
    names(x)
  }
}

# Rows go by position, so names that put the same rows in another order are refused. `labels`
# holds the row names of each thing in a call.
check_row_order <- function(labels) {
  labels <- labels[lengths(labels) > 0]
  labels <- labels[!duplicated(labels)]
  for (second in seq_along(labels)[-1]) {
    for (first in which(vapply(labels[seq_len(second - 1)], disagree, TRUE, labels[[second]]))) {
      fail(
        "The row names of `", names(labels)[[first]], "` and `", names(labels)[[second]], "` are ",
        "in different orders. Put them in one, as with `labels[rownames(data)]`. If the rows do ",
        "match by position, remove the names with unname()."
      )
    }
  }
}

# Names that repeat, as from a look-up table, or that have nothing in common, do not identify rows.
disagree <- function(first, second) {
  if (length(first) != length(second)) {
    return(FALSE)
  }
  if (anyDuplicated(first) || anyDuplicated(second)) {
    return(identical(sort(first, method = "radix"), sort(second, method = "radix")))
  }
  any(match(first, second) != seq_along(first), na.rm = TRUE)
}

# The data's own columns are in its order, whatever names they carry.
check_design_order <- function(design, given) {
  own <- unique(lapply(given$data, row_labels))
  is_own <- function(labels) any(vapply(own, identical, TRUE, labels))
  brought <- lapply(design$frame, row_labels)
  names(brought) <- sub("^\\((\\w+)\\)$", "\\1", names(brought))
  of_data <- if (is.null(given$rows)) list(data = row_labels(given$data)) else given$rows
  check_row_order(c(of_data, Filter(Negate(is_own), brought)))
}
