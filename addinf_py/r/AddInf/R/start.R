# Starting a port, which ends when the R process that loaded the package does.
#
# Each fork works with a port of its own, so that forks run side by side. The port's address lies
# in R's private temporary folder, in a file named after the process that holds it. When that
# process has ended, the next fork takes the port over, and need not wait for Python to start.

has_own_port <- function() {
  identical(session$port$holder, Sys.getpid()) && is_running(session$port$process)
}

# Windows has no forks, and there the signal would end the process.
is_running <- function(process) .Platform$OS.type != "unix" || tools::pskill(process, 0L)

take_port <- function() {
  if (!is_running(session$owner)) session$owner <- Sys.getpid()
  folder <- file.path(tempdir(), paste0("addinf-ports-", session$owner))
  own <- file.path(folder, Sys.getpid())
  for (holder in setdiff(list.files(folder), Sys.getpid())) {
    # Of two forks that rename one file, only one succeeds.
    if (!is_running(as.integer(holder)) && suppressWarnings(file.rename(file.path(folder, holder), own))) {
      address <- readLines(own, warn = FALSE)
      if (length(address) == 3 && is_running(as_port(address)$process)) return(as_port(address))
    }
  }
  address <- start_port()
  dir.create(folder, showWarnings = FALSE, mode = "0700")
  if (dir.exists(folder)) writeLines(address, own)
  as_port(address)
}

as_port <- function(address) {
  list(number = address[1], token = address[2], process = as.integer(address[3]), holder = Sys.getpid())
}

# The token comes back through a pipe: other users can read a command line.
start_port <- function() {
  python <- installed_python()
  if (!file.exists(python$program)) {
    cannot_start(paste0("The Python that it was installed from, ", python$program, ", has gone."))
  }
  arguments <- c(file.path(session$folder, "start.py"), python$folder, python$digest, session$owner)
  said <- with_variables(c(python$variables, PYTHON_SETTINGS), tryCatch(
    suppressWarnings(system2(python$program, shQuote(arguments), stdout = TRUE, stderr = TRUE)),
    error = conditionMessage
  ))
  address <- grep("^listening ", said, value = TRUE, useBytes = TRUE)
  if (!length(address)) cannot_start(paste0("Its Python, ", python$program, ", says: ", said[length(said)]))
  strsplit(address[1], "[[:space:]]+")[[1]][-1]
}

# These are meant for the user's own Python code, and could stop the port or slow it down.
PYTHON_SETTINGS <- c(
  PYTHONWARNINGS = "", PYTHONDEVMODE = "", PYTHONINSPECT = "", PYTHONVERBOSE = "", PYTHONIOENCODING = "",
  PYTHONOPTIMIZE = "", PYTHONTRACEMALLOC = "", PYTHONPLATLIBDIR = "", PYTHONEXECUTABLE = ""
)

cannot_start <- function(reason) {
  stop(
    "AddInf cannot start Python. ", reason, "\nFrom a Python that has addinf-py, run\n",
    "    addinf install --library ", shQuote(dirname(session$folder)), " --addinf ",
    installed_python()$version, "\nand then restart R.", call. = FALSE
  )
}

# What `addinf install` wrote, as bytes, whatever this session's locale and options.
installed_python <- function() {
  file <- file.path(session$folder, "python.txt")
  lines <- rawToChar(readBin(file, "raw", file.size(file)))
  lines <- strsplit(lines, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  values <- sub("^[^=]*=", "", lines, useBytes = TRUE)
  Encoding(values) <- if (.Platform$OS.type == "unix") "unknown" else "UTF-8"
  names(values) <- sub("=.*", "", lines, useBytes = TRUE)
  is_variable <- grepl("^[A-Z]", names(values))
  c(as.list(values[!is_variable]), list(variables = values[is_variable]))
}

# R points LD_LIBRARY_PATH at its own libraries, and reticulate sets PYTHONHOME and PYTHONPATH.
# The port must find what it found when it was installed. An empty value stands for none.
with_variables <- function(wanted, work) {
  set <- function(values, is_set) {
    Sys.unsetenv(names(values))
    if (any(is_set)) do.call(Sys.setenv, as.list(values[is_set]))
  }
  before <- Sys.getenv(names(wanted), NA, names = TRUE)
  on.exit(set(before, !is.na(before)))
  set(wanted, nzchar(wanted))
  work
}

.onUnload <- function(libpath) {
  if (has_own_port()) tools::pskill(session$port$process)
}
