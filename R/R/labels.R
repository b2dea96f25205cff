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
  if (inherits(column, "POSIXlt")) column <- as.POSIXct(column)
  if (is.list(column) || NCOL(column) != 1) {
    fail("Column ", quoted(name), " holds lists or a matrix. Give each row a single label.")
  }
  text <- level_text(column, like)
  first <- which(!duplicated(text) & !is.na(text))
  factor(text, levels = text[first[order(column[first])]])
}

# A number is spelt as in the column `like`, since R writes 1e5 and 100000L differently.
level_text <- function(values, like = values) {
  text <- as.character(values)
  if (is.numeric(values) && is.numeric(like)) {
    places <- match(values, like)
    text[!is.na(places)] <- as.character(like[places[!is.na(places)]])
  }
  text[is.na(values)] <- NA
  as_utf8(text)
}

# The inverse: the column's own values, with their class, for labels that Python sent back.
original_labels <- function(text, column) {
  column[match(text, level_text(column))]
}
