project <- function(env = parent.frame()) {
  root <- withr::local_tempdir("a clone", .local_envir = env)
  dir.create(file.path(root, "selinf_ot"))
  file.create(file.path(root, "pyproject.toml"))
  root
}

commit_all <- function(root) {
  git <- function(...) system2("git", c("-C", shQuote(root), ...), stdout = TRUE, stderr = FALSE)
  git("init")
  git("-c user.name=test -c user.email=test@example.org commit --allow-empty -m test")
  git("rev-parse HEAD")
}

# A folder to put on PYTHONPATH, with a copy of the Python package that claims another commit.
other_commit <- function(env = parent.frame()) {
  root <- withr::local_tempdir(.local_envir = env)
  file.copy(python_choice()$folder, root, recursive = TRUE)
  writeLines(strrep("b", 40), file.path(root, "selinf_ot", "_r", "commit.txt"))
  root
}

# A Python of the same build that has no packages.
bare_python <- function(folder) {
  run_step(python_choice()$python, c("-m", "venv", "--without-pip", folder), "make one", TRUE)
  file.path(folder, "bin", "python")
}

first_call <- quote(tryCatch(
  cat("distance", wasserstein_2samp(1:3, 4:6, sigma = 1)$estimate, "\n"),
  selinfot_error = function(error) writeLines(conditionMessage(error))
))

test_that("the Python half comes from the commit that the R half came from", {
  expect_source <- function(expected, ...) {
    fields <- list(...)
    names(fields) <- paste0("Remote", names(fields))
    expect_identical(find_origin(fields, tempdir())$requirement, paste0("git+", expected))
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
  local <- function(path) find_origin(list(RemoteType = "local", RemoteUrl = path), tempdir())
  for (path in c(root, file.path(root, "R"))) expect_identical(local(path)$requirement, expected)
  expect_null(find_origin(list(Version = "0.1.0"), tempdir())$requirement)
  expect_null(local("/gone/R")$requirement)

  skip_if_not(nzchar(Sys.which("git")))
  commit <- commit_all(root)
  pinned <- list(requirement = paste0("git+", expected, "@", commit), commit = commit)
  expect_identical(local(root), pinned)
  expect_identical(find_origin(list(), file.path(root, "R")), pinned)
  withr::local_envvar(PWD = dirname(root))
  relative <- list(RemoteType = "xgit", RemoteUrl = basename(root), RemoteSha = commit)
  expect_identical(find_origin(relative, tempdir()), pinned)
  expect_identical(python_half(file.path(root, "selinf_ot"))$commit, commit)
})

test_that("set-up refuses a bare name, and a Python that it cannot use", {
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir())
  expect_refused(selinfot_setup("selinf_ot"), "a clone of the project")
  expect_refused(selinfot_setup(project(), "/no/such/python"), "Python 3.10 or later", "setup")
  expect_false(dir.exists(prepared_folder()))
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

test_that("with py_require, the prepared environment gives way to other packages", {
  skip_on_os("windows")
  printed <- run_r(python = NA, quote({
    inside <- asNamespace("selinfot")
    declared <- list(packages = "numpy", history = list(list(requested_from = "reticulate")))
    py_require <- function(packages, ..., from = "selinfot") {
      if (missing(packages)) return(declared)
      declared$packages <<- c(declared$packages, packages)
      declared$history <<- c(declared$history, list(list(requested_from = from)))
    }
    assignInNamespace("py_require", function() py_require, "selinfot")
    declare_from <- function(source) {
      assignInNamespace("origin", list(requirement = source, commit = "aaaaaaa"), "selinfot")
      inside$.onLoad()
      writeLines(toString(declared$packages))
    }
    declare_from("git+file:///gone@aaaaaaa")
    declare_from("git+https://example.org/ot@aaaaaaa")
    declare_from("git+https://example.org/twice")

    offered <- function() "RETICULATE_PYTHON_FALLBACK" %in% names(inside$start_settings())
    half <- file.path(inside$prepared_folder(), "lib/python3.11/site-packages/selinf_ot")
    for (folder in c(file.path(half, "_r"), dirname(inside$prepared_python()))) {
      dir.create(folder, recursive = TRUE)
    }
    invisible(file.create(inside$prepared_python()))
    writeLines(paste("__version__ =", packageVersion("selinfot")), file.path(half, "__init__.py"))
    writeLines("bbbbbbb", file.path(half, "_r", "commit.txt"))
    stale <- offered()
    writeLines("aaaaaaa", file.path(half, "_r", "commit.txt"))
    alone <- offered()
    py_require("polars", from = "another")
    shared <- offered()
    Sys.setenv(RETICULATE_USE_MANAGED_VENV = "no")
    writeLines(paste(stale, alone, shared, offered()))
  }))
  both <- "numpy, selinf_ot @ git+https://example.org/ot@aaaaaaa"
  expect_identical(printed, c("numpy", both, both, "FALSE TRUE FALSE TRUE"))
})

test_that("versions must match up to their third number, and commits are compared if known", {
  half <- function(version, commit = NULL) list(version = version, commit = commit)
  expect_silent(check_halves(half("0.2.0.dev3", "abcdef12"), "", half("0.2.0.9000", "abcdef1")))
  expect_silent(check_halves(half("0.2.0"), "", half("0.2.0", "abcdef1")))
  expect_refused(check_halves(half("0.2.10"), "", half("0.2.1")), "but found 0.2.10", "version")
  expect_warning(
    check_halves(half("0.2.0", "1234567"), "Update.", half("0.2.0", "abcdef1")),
    "from commit abcdef1.*from 1234567.*Update",
    class = "selinfot_warning"
  )
})

test_that("another version of the Python half is reported", {
  need_python()
  impostor <- project()
  writeLines("__version__ = '0.0.1'", file.path(impostor, "selinf_ot", "__init__.py"))
  python <- python_choice()$python
  withr::local_envvar(PYTHONPATH = impostor)
  printed <- run_r(python = python, bquote({
    .(first_call)
    print(selinfot_available())
  }))
  expect_match(printed, "but found 0.0.1. RETICULATE_PYTHON chose the Python at", all = FALSE)
  expect_identical(tail(printed, 1), "[1] FALSE")
})

test_that("another commit is announced once, and files in the working folder hide nothing", {
  need_python()
  python <- python_choice()$python
  withr::local_envvar(PYTHONPATH = other_commit())
  withr::local_dir(withr::local_tempdir())
  for (name in c("ot.py", "pandas.py")) writeLines("raise ValueError('mine')", name)
  writeLines("answer = 42", "mine.py")
  printed <- run_r(python = python, bquote({
    options(warn = 1)
    assignInNamespace("origin", list(commit = strrep("a", 40)), "selinfot")
    cat("looked", selinfot_available(), reticulate::py_available(), "\n")
    .(first_call)
    cat("solved", wasserstein_2samp(1:3, 4:6, sigma = 1, solver = "network")$estimate, "\n")
    cat("mine", reticulate::import("mine")$answer, "\n")
  }))
  expect_length(grep("from commit aaaaaaa, but the Python package.*bbbbbbb", printed), 1)
  expected <- c("looked TRUE FALSE ", "distance 3 ", "solved 3 ", "mine 42 ")
  expect_identical(intersect(expected, printed), expected)
})

test_that("a chosen Python that lacks the package is named, and is not started", {
  need_python()
  skip_on_os("windows")
  python <- python_choice()$python
  bare <- bare_python(withr::local_tempdir())
  printed <- run_r(python = NA, bquote({
    path <- Sys.getenv("PYTHONPATH")
    Sys.unsetenv("PYTHONPATH")
    assignInNamespace("origin", list(requirement = "git+https://example.org/ot@abc"), "selinfot")
    reticulate::use_python(.(bare), required = TRUE)
    .(first_call)
    Sys.setenv(RETICULATE_PYTHON = .(python), PYTHONPATH = path)
    suppressWarnings(.(first_call))
  }))
  expect_match(printed[[1]], "use_python.* chose the Python at .*Install selinf_ot into it")
  expect_match(printed[[2]], paste0(basename(dirname(dirname(bare))), ".* 'git.https://example"))
  expect_match(printed[[4]], "Sys.setenv(RETICULATE_PYTHON = ", fixed = TRUE)
  expect_identical(tail(printed, 1), "distance 3 ")
})

test_that("with no Python found, the first call says how to set up, and starts none", {
  printed <- run_r(python = NA, bquote({
    assignInNamespace("py_discover_config", function(...) NULL, "reticulate")
    assignInNamespace("py_require", function() NULL, "selinfot")
    for (requirement in list("git+https://example.org/ot", NULL)) {
      assignInNamespace("origin", list(requirement = requirement), "selinfot")
      .(first_call)
    }
    print(selinfot_available() || reticulate::py_available())
  }))
  advice <- paste(
    "The Python package selinf_ot is not installed.", "Run `selinfot::selinfot_setup(%s)` once."
  )
  expect_identical(printed, c(sprintf(advice, c("", "source = \"path/to/clone\"")), "[1] FALSE"))
})

test_that("a clone is not taken for a project of Poetry's", {
  root <- project()
  withr::local_dir(file.path(root, "selinf_ot"))
  writeLines("[tool.ruff]", file.path(root, "pyproject.toml"))
  printed <- run_r(python = NA, quote(print(is.logical(selinfot_available()))))
  expect_identical(printed, "[1] TRUE")
  writeLines("[tool.poetry]", file.path(root, "pyproject.toml"))
  expect_null(while_choosing(getOption("reticulate.poetry.project")))
})
