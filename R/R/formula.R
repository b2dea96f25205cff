# The parts of `response ~ group | strata`, each a list of expressions named by their text.
# `features` is NULL for a dot, and `excluded` then holds the names after its minus signs.
formula_parts <- function(formula) {
  if (length(formula) != 3) {
    fail("The formula needs two sides, as in `cbind(a, b) ~ group`.")
  }
  if (calls(formula[[2]], "Pair")) {
    fail("For pairs in two columns, use ", paired_call(), ".")
  }
  right <- formula[[3]]
  has_strata <- calls(right, "|")
  c(
    response_parts(formula[[2]]),
    list(
      group = labelled(list(checked_label(if (has_strata) right[[2]] else right))),
      strata = labelled(if (has_strata) lapply(operands(right[[3]], "+"), checked_label))
    )
  )
}

response_parts <- function(left) {
  subtracted <- operands(left, "-")
  if (identical(subtracted[[1]], quote(.))) {
    return(list(features = NULL, excluded = names(labelled(subtracted[-1]))))
  }
  if (calls(left, "+")) {
    # The Python package reads this as two features, and R's other formulas as one sum.
    fail(
      "`", deparse1(left), "` could mean several features or their sum. Write `cbind(",
      toString(names(labelled(operands(left, "+")))), ")` or `I(", deparse1(left), ")`."
    )
  }
  # cbind() itself would turn a factor into its codes, and recycle a short column.
  list(features = labelled(if (calls(left, "cbind")) as.list(left)[-1] else list(left)))
}

checked_label <- function(term) {
  while (calls(term, "(")) term <- term[[2]]
  if (calls(term, c("+", "-", "*", ":", "/", "^", "|")) || !is.language(term) || term == ".") {
    fail(
      "`", deparse1(term), "` cannot label the rows. Name one column for the groups, and any ",
      "strata after a bar: `a ~ group | site + year`. interaction() combines columns."
    )
  }
  term
}

calls <- function(expression, functions) {
  is.call(expression) && is.name(expression[[1]]) && as.character(expression[[1]]) %in% functions
}

operands <- function(expression, operator) {
  if (calls(expression, operator) && length(expression) == 3) {
    c(operands(expression[[2]], operator), expression[[3]])
  } else {
    list(expression)
  }
}

# Like all.vars(), but `frame$a` does not look for `a`.
free_names <- function(expression) {
  if (!is.call(expression)) {
    return(all.vars(expression))
  }
  arguments <- as.list(expression)[if (calls(expression, c("$", "@"))) 2 else -1]
  unlist(lapply(arguments, free_names))
}

labelled <- function(expressions) {
  text <- function(term) if (is.name(term)) as.character(term) else deparse1(term)
  labels <- vapply(expressions, text, "")
  given <- nzchar(names(expressions))
  labels[given] <- names(expressions)[given]
  stats::setNames(as.list(expressions), labels)
}

# Evaluate as model.frame() does: in the data, then in the formula's environment.
evaluated <- function(expressions, data, env, where = "`data`", whole = NULL) {
  for (name in intersect(unlist(lapply(expressions, all.vars)), repeated(names(data)))) {
    fail("In ", where, ", several columns are named ", quoted(name), ". Rename all but one.")
  }
  data <- with_coded_missing(expressions, data, env)
  columns <- Map(function(expression, label) {
    value <- tryCatch(eval(expression, data, env), error = function(error) {
      fail("`", label, "` cannot be evaluated in ", where, ": ", conditionMessage(error), ".")
    })
    as_columns(value, label, where, whole)
  }, expressions, names(expressions))
  do.call(c, c(list(list()), unname(columns)))
}

as_columns <- function(value, label, where, whole) {
  check_uncensored(value, paste0("`", label, "`"))
  if (!is.null(whole) && whole(value) && (isS4(value) || ncol(value) > 1)) {
    return(stats::setNames(list(value), label))
  }
  check_not_sparse(value, paste0("`", label, "`"))
  if (is.null(value) || !(is.atomic(value) || is.list(value))) {
    fail("`", label, "` is ", typeof(value), ", not a column. Look for its name in ", where, ".")
  }
  load_methods(value)
  split_columns(value, label)
}

# log() and the like drop the class that says which of SPSS's codes are missing.
with_coded_missing <- function(expressions, data, env) {
  data <- as.list(data)
  for (name in unique(unlist(lapply(Filter(is.call, expressions), free_names)))) {
    value <- if (name %in% names(data)) data[[name]] else try(get0(name, env), silent = TRUE)
    load_methods(value)
    if (inherits(value, "haven_labelled_spss")) data[[name]] <- replace(value, is.na(value), NA)
  }
  data
}

split_columns <- function(value, label) {
  if (length(dim(value)) != 2) {
    return(stats::setNames(list(value), label))
  }
  columns <- lapply(seq_len(ncol(value)), function(place) value[, place, drop = TRUE])
  stats::setNames(columns, if (ncol(value) == 1) label else column_labels(value, label))
}

column_labels <- function(matrix, stem) {
  labels <- sprintf("%s%d", stem, seq_len(ncol(matrix)))
  given <- nzchar(colnames(matrix)) & !is.na(colnames(matrix))
  replace(labels, given, colnames(matrix)[given])
}

check_not_sparse <- function(value, what) {
  if (is_matrix_class(value)) {
    fail(
      what, " is of class ", class(value)[[1]], ". Give it alone, with `group` or as the ",
      "response, or convert the features that you need with as.matrix()."
    )
  }
}

repeated <- function(values) {
  unique(values[duplicated(values)])
}

as_frame <- function(columns) {
  heights <- vapply(columns, NROW, 1)
  for (odd in which(heights != heights[1])) {
    fail(
      "`", names(columns)[[1]], "` has ", heights[[1]], " values, but `", names(columns)[[odd]],
      "` has ", heights[[odd]], ". ", height_remedy(columns[[1]], heights[[odd]])
    )
  }
  structure(columns, class = "data.frame", row.names = seq_len(c(heights, 0)[[1]]))
}

height_remedy <- function(data, count) {
  if (isTRUE(ncol(data) == count)) {
    return("Rows are observations, so transpose the matrix, with t().")
  }
  "Give each variable one value for each row."
}
