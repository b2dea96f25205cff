# The R package and the Python package are two halves of one commit.

# The version and commit of the Python package in a folder, read without starting Python.
python_half <- function(folder) {
  lines <- function(...) {
    path <- file.path(folder, ...)
    if (file.exists(path)) readLines(path, warn = FALSE)
  }
  versions <- grep("^__version__", lines("__init__.py"), value = TRUE)
  # A wheel is stamped when it is built. An editable install is the clone itself.
  commit <- lines("_r", "commit.txt")
  if (is.null(commit)) commit <- clone_commit(dirname(folder))
  list(version = c(gsub(".*= *|[\"']", "", versions), "unknown")[[1]], commit = commit)
}

r_half <- function() {
  list(version = getNamespaceVersion("selinfot")[[1]], commit = origin$commit)
}

# "version", "commit", or NULL if the halves are not known to differ.
difference <- function(python, r = r_half()) {
  # The two languages spell a development version differently after the third number.
  release <- function(half) sub("^(\\d+\\.\\d+\\.\\d+).*", "\\1", half$version)
  if (release(python) != release(r)) {
    "version"
  } else if (length(python$commit) && length(r$commit) && !startsWith(python$commit, r$commit)) {
    "commit"
  }
}

# Commits of one version share their interface, so they may run together, but not unannounced.
check_halves <- function(python, remedy, r = r_half()) {
  differs <- difference(python, r)
  if (identical(differs, "version")) {
    fail(
      "selinfot ", r$version, " needs the same version of the Python package selinf_ot, but found ",
      python$version, ". ", remedy,
      kind = "version"
    )
  }
  if (identical(differs, "commit")) {
    warn(paste0(
      "selinfot is from commit ", substr(r$commit, 1, 7), ", but the Python package selinf_ot is ",
      "from ", substr(python$commit, 1, 7), ", and may give other results. ", remedy
    ))
  }
}
