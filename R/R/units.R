# As in t.test(), a duration counts in its own unit. Every duration in a call is put in the unit of
# the first, so that minutes are never compared with hours. `kept` names arguments to leave alone.
with_common_unit <- function(arguments, kept = character()) {
  unit <- NULL
  converted <- function(value) {
    if (is.list(value) && (is.data.frame(value) || !is.object(value))) {
      return(`attributes<-`(lapply(value, converted), attributes(value)))
    }
    if (!inherits(value, "difftime")) {
      return(value)
    }
    if (is.null(unit)) unit <<- units(value)
    structure(in_units(value, unit), names = names(value), dim = dim(value))
  }
  places <- !names(arguments) %in% kept
  arguments[places] <- converted(arguments[places])
  if (!is.null(unit)) arguments$note <- paste0("Durations count in ", unit, ".")
  arguments
}

# Other classes with a unit, such as those of units and Hmisc, are read as their bare numbers.
check_same_units <- function(x, y) {
  for (name in intersect(names(x), names(y))) {
    pair <- list(x[[name]], y[[name]])
    found <- lapply(Filter(function(one) !inherits(one, "difftime"), pair), attr, "units", TRUE)
    if (length(unique(Filter(length, found))) > 1) {
      fail("`x` and `y` have different units in ", quoted(name), ". Convert one to the other's.")
    }
  }
}
