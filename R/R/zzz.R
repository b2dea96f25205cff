# This line runs when the package is installed, in its source folder. A clone may later move on.
origin <- find_origin(as.list(read.dcf("DESCRIPTION")[1, ]), getwd())

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  declare_requirement()
}
