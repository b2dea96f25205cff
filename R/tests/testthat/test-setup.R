project <- function(env = parent.frame()) {
  root <- withr::local_tempdir("a clone", .local_envir = env)
  dir.create(file.path(root, "selinf_ot"))
  file.create(file.path(root, "pyproject.toml"))
  root
}

test_that("the Python half comes from the commit that the R half came from", {
  expect_source <- function(expected, ...) {
    fields <- list(...)
    names(fields) <- paste0("Remote", names(fields))
    expect_identical(recorded_requirement(fields), paste0("git+", expected))
  }
  url <- "https://example.org/team/ot"
  expect_source(paste0(url, "@abc"), Type = "xgit", Url = url, Ref = "main", Sha = "abc")
  expect_source(paste0(url, "@v1"), Type = "git2r", Url = url, Ref = "v1")
  expect_source("ssh://git@example.org/team/ot", Type = "git", Url = "git@example.org:team/ot")
  for (host in c("api.example.org", "https://example.org/api/v3")) {
    expect_source(url, Type = "github", Host = host, Username = "team", Repo = "ot")
  }
  skip_on_os("windows")
  expect_source("file:///srv/my%20ot%402@abc", Type = "xgit", Url = "/srv/my ot@2", Sha = "abc")
})

test_that("a local install points to its clone, and no other to anything", {
  root <- project()
  expected <- source_requirement(root)
  expect_match(expected, "^file:///.*a%20clone")
  for (path in c(root, file.path(root, "R"))) {
    expect_identical(recorded_requirement(list(RemoteType = "local", RemoteUrl = path)), expected)
  }
  expect_null(recorded_requirement(list(Version = "0.1.0")))
  expect_null(recorded_requirement(list(RemoteType = "local", RemoteUrl = "/gone/R")))
})

test_that("set-up refuses a bare name, and a Python that it cannot use", {
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir())
  expect_refused(selinfot_setup("selinf_ot"), "a clone of the project")
  expect_refused(selinfot_setup(project(), "/no/such/python"), "Python 3.10 or later", "setup")
  expect_false(dir.exists(environment_folder()))
})

test_that("a failed step is reported with its output", {
  rscript <- file.path(R.home("bin"), "Rscript")
  withr::local_envvar(R_TESTS = NA)
  step <- c("-e", "stop('disk', ' full')")
  expect_refused(run_step(rscript, step, "install", quiet = TRUE), "disk full", "setup")
})

test_that("Python's own libraries are not hidden by the system's", {
  path <- "/usr/lib/R/lib:/usr/lib/x86_64-linux-gnu:/usr/lib64:/opt/python/lib"
  withr::local_envvar(LD_LIBRARY_PATH = path)
  inside <- with_variables(own_libraries(), Sys.getenv("LD_LIBRARY_PATH"))
  expect_identical(inside, "/usr/lib/R/lib:/opt/python/lib")
  expect_identical(Sys.getenv("LD_LIBRARY_PATH"), path)
})

test_that("the source is declared to py_require, unless a Python was chosen", {
  declared <- character()
  py_require <- function(packages) declared <<- c(declared, packages)
  requirement <- "git+https://example.org/team/ot@abc"
  withr::local_envvar(RETICULATE_PYTHON = NA, RETICULATE_PYTHON_ENV = NA)
  expect_false(declare_requirement(NULL, requirement))
  expect_false(declare_requirement(py_require, NULL))
  expect_true(declare_requirement(py_require, requirement))
  expect_refused(declare_requirement(stop, requirement), "selinfot_setup()", "setup")
  withr::local_envvar(RETICULATE_PYTHON = "/opt/python")
  expect_false(declare_requirement(py_require, requirement))
  expect_identical(declared, paste("selinf_ot @", requirement))
})

test_that("versions must match up to their third number", {
  expect_silent(check_version("0.2.0.dev3", "0.2.0.9000"))
  expect_refused(check_version("0.2.10", "0.2.1"), "but found 0.2.10", "version")
})

test_that("another version of the Python half is reported", {
  need_python()
  impostor <- project()
  writeLines("__version__ = '0.0.1'", file.path(impostor, "selinf_ot", "__init__.py"))
  withr::local_envvar(PYTHONPATH = impostor)
  printed <- run_r(python = reticulate::py_config()$python, quote(
    tryCatch(wasserstein_2samp(1:3, 4:6), selinfot_version_error = function(e) cat(e$message))
  ))
  expect_match(printed, "but found 0.0.1. RETICULATE_PYTHON chose this Python", all = FALSE)
})

test_that("with no Python found, the first call says how to set up, and starts none", {
  withr::local_envvar(RETICULATE_PYTHON_ENV = NA)
  printed <- run_r(python = NA, quote({
    assignInNamespace("py_discover_config", function(...) NULL, "reticulate")
    assignInNamespace("recorded_requirement", function(...) NULL, "selinfot")
    tryCatch(wasserstein_2samp(1:3, 4:6), selinfot_setup_error = function(e) message(e$message))
    message(selinfot_available() || reticulate::py_available())
  }))
  advice <- "The Python package selinf_ot is not set up. Run `selinfot::selinfot_setup()` once."
  expect_identical(printed, c(advice, "FALSE"))
})
