# What R's values mean, decided by is.na() and each class's own methods.
#
# The Python package runs this same file on rpy2's objects, so it may use only R's own packages
# and fail().

# A value as plain vectors, with only the attributes that say how to read them.
plain <- function(x) {
  if (is.null(x)) {
    return(NULL)
  }
  if (is_matrix_class(x)) {
    return(plain_matrix(x))
  }
  if (!typeof(x) %in% c("logical", "integer", "double", "complex", "character", "list")) {
    return(structure(class(x)[[1]], class = "selinfot_foreign"))
  }
  check_uncensored(x, "An argument")
  check_not_survey(x)
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  shape <- attributes(x)[intersect(names(attributes(x)), c("names", "dim", "dimnames"))]
  if (is.data.frame(x)) {
    items <- structure(lapply(x, plain_column), class = "frame")
  } else if (is.list(x)) {
    items <- lapply(unclass(x), plain)
  } else {
    items <- plain_atoms(x)
  }
  attributes(items)[names(shape)] <- lapply(shape, plain)
  items
}

# Any of the Matrix package's classes.
is_matrix_class <- function(x) {
  isS4(x) && requireNamespace("Matrix", quietly = TRUE) && inherits(x, "Matrix")
}

# A sparse one as its compressed columns. Symmetric and triangular ones store only a part.
plain_matrix <- function(x) {
  if (!inherits(x, "sparseMatrix")) {
    return(plain(methods::as(x, "matrix")))
  }
  for (class in c("dMatrix", "generalMatrix", "CsparseMatrix")) x <- methods::as(x, class)
  structure(list(x@x, x@i, x@p, x@Dim, plain(x@Dimnames[[2]])), class = "sparse")
}

# A list column may hold whole models, and is never a feature or a label.
plain_column <- function(column) {
  if (is_censored(column)) {
    # Only Python knows whether the column is used.
    return(structure(logical(NROW(column)), class = "refused", reason = censored_reason))
  }
  if (is_matrix_class(column) || is.list(column) && !inherits(column, "POSIXlt")) {
    return(vector("list", NROW(column)))
  }
  plain(column)
}

plain_atoms <- function(x) {
  if (inherits(x, "AsIs")) class(x) <- setdiff(oldClass(x), "AsIs")
  load_methods(x)
  known <- function(values) replace(as.vector(values), as.vector(is.na(x)), NA)
  if (is.factor(x)) {
    kind <- if (is.ordered(x)) "ordered" else "factor"
    structure(known(as.integer(x)), levels = as_utf8(levels(x)), class = kind)
  } else if (inherits(x, c("Date", "POSIXct"))) {
    structure(known(as.double(as.POSIXct(x))), class = "time")
  } else if (inherits(x, "difftime")) {
    structure(known(in_units(x, "secs")), class = "duration")
  } else if (inherits(x, "integer64")) {
    # As text, since a double would round a long one.
    structure(known(as.character(x)), class = "digits")
  } else if (is.character(x)) {
    as_utf8(known(as.character(x)))
  } else if (is.object(x)) {
    known(if (typeof(x) %in% c("integer", "double")) as.double(x) else unclass(x))
  } else {
    as.vector(x)
  }
}

# survival's classes, and their like in prodlim, timereg and mets. Each is a matrix of numbers.
is_censored <- function(x) {
  inherits(x, c("Surv", "Surv2", "Hist", "Event")) && is.matrix(x)
}

censored_reason <- paste(
  "holds censored times, which are not supported: a time and its status are not two measurements.",
  "Leave it out, and compare such times with survival::survdiff()."
)

check_uncensored <- function(x, what) {
  if (is_censored(x)) fail(what, " ", censored_reason)
}

check_not_survey <- function(x) {
  if (inherits(x, c("survey.design", "svyrep.design"))) {
    # A design of replicate weights does not keep its clusters.
    units <- if (inherits(x, "svyrep.design")) "psu" else "design$cluster[[1]]"
    fail(
      "A survey design cannot be used whole. Pass its data, with `weights` and `cluster`, as in ",
      "`data = design$variables, weights = weights(design, \"sampling\"), ",
      "cluster = ", units, ", method = \"population\"`. The clusters are the primary sampling ",
      "units. Strata, finite population corrections and replicate weights are not used."
    )
  }
}

# After readRDS() a class's package may not be loaded, and R would then read its storage instead:
# SPSS's codes for a missing answer as data, or a 64-bit integer's bits as a double.
load_methods <- function(x) {
  if (inherits(x, "haven_labelled")) requireNamespace("haven", quietly = TRUE)
  packages <- c(haven_labelled_spss = "haven", integer64 = "bit64")
  for (class in intersect(oldClass(x), names(packages))) {
    if (!requireNamespace(packages[[class]], quietly = TRUE)) {
      fail("Values of class ", class, " need the R package ", packages[[class]], ". Install it.")
    }
  }
}

# Through a bare difftime, since hms refuses to change its units.
in_units <- function(duration, unit) {
  as.double(as.difftime(as.double(duration), units = units(duration)), units = unit)
}

as_utf8 <- function(text) {
  # In the C locale, enc2utf8() would spell out the bytes of text read from a UTF-8 file.
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) Encoding(text)[unmarked] <- "UTF-8"
  text <- enc2utf8(text)
  broken <- !validUTF8(text)
  text[broken] <- iconv(text[broken], "UTF-8", "UTF-8", sub = "byte")
  text
}
