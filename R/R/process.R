# R puts the system's library folders first, where a Python such as pyenv's then finds the system's
# libpython instead of its own, and loses modules like ssl. The loader searches them last anyway.
own_libraries <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  system <- grepl("^(/usr)?/lib(64)?(/[^/]+-linux-gnu[^/]*)?/?$", folders)
  c(LD_LIBRARY_PATH = paste(folders[!system], collapse = ":"))
}

with_variables <- function(values, code) {
  before <- Sys.getenv(names(values), unset = NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(before))
    if (!all(is.na(before))) do.call(Sys.setenv, as.list(before[!is.na(before)]))
  })
  do.call(Sys.setenv, as.list(values))
  code
}

exit_status <- function(program, arguments, output) {
  with_variables(own_libraries(), suppressWarnings(
    system2(program, shQuote(arguments), stdout = output, stderr = output)
  ))
}

runs <- function(program, arguments) {
  file.exists(program) && exit_status(program, arguments, FALSE) == 0
}

run_step <- function(program, arguments, purpose, quiet) {
  log <- if (quiet) tempfile() else ""
  if (quiet) on.exit(unlink(log))
  status <- exit_status(program, arguments, log)
  output <- if (quiet) readLines(log, warn = FALSE) else "See its output above."
  if (status != 0) {
    fail(
      program, " could not ", purpose, ".\n", paste(utils::tail(output, 20), collapse = "\n"),
      kind = "setup"
    )
  }
  output
}
