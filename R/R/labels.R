# Labels cross as factors, so that levels have R's order and R's spelling, whatever their class.
with_factors <- function(frame, labels, like = frame) {
  columns <- as.list(frame)
  for (place in which(names(columns) %in% labels)) {
    name <- names(columns)[[place]]
    columns[[place]] <- as_labels(columns[[place]], name, like[[name]])
  }
  as_frame(columns)
}

as_labels <- function(column, name, like) {
  load_methods(column)
  if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
  if (is.list(column) || NCOL(column) != 1) {
    fail("Column ", quoted(name), " holds lists or a matrix. Give each row a single label.")
  }
  text <- level_text(column, like)
  first <- which(!duplicated(text) & !is.na(text))
  factor(text, levels = text[first[order(column[first])]])
}

# A value is spelt as in the column `like`, since R writes 1e5 and 100000L differently, and
# haven's code stands for its label.
level_text <- function(values, like = values) {
  text <- label_text(values)
  alike <- (is.numeric(values) && is.numeric(like)) ||
    (inherits(values, "POSIXct") && inherits(like, "POSIXct"))
  if (alike || has_value_labels(like)) {
    codes <- function(x) if (has_value_labels(x) || is_time(x)) as.vector(unclass(x)) else x
    known <- label_text(like)
    places <- match(codes(values), codes(like))
    found <- !is.na(places) & (alike | is.numeric(values) | !text %in% known)
    text[found] <- known[places[found]]
  }
  text[is.na(values)] <- NA
  as_utf8(text)
}

label_text <- function(values) {
  if (inherits(values, "POSIXct")) {
    return(time_text(values))
  }
  if (!has_value_labels(values)) {
    return(as.character(values))
  }
  text <- as.character(haven::as_factor(values))
  # Two codes with one label are still two groups.
  merged <- anyDuplicated(text[!duplicated(unclass(values)) & !is.na(values)]) > 0
  if (merged) as.character(haven::as_factor(values, levels = "both")) else text
}

# Two times are two groups, even within one second, or in the hour when the clocks go back.
time_text <- function(times) {
  distinct <- unique(times)
  text <- format(distinct)
  if (anyDuplicated(text)) text <- format(distinct, "%Y-%m-%d %H:%M:%OS6 %Z")
  text[match(as.double(times), as.double(distinct))]
}

is_time <- function(x) {
  inherits(x, c("Date", "POSIXt"))
}

has_value_labels <- function(x) {
  inherits(x, "haven_labelled") && requireNamespace("haven", quietly = TRUE)
}

# The inverse: the column's own values, with their class, for labels that Python sent back.
original_labels <- function(text, column) {
  column[match(text, level_text(column))]
}
