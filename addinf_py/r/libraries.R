# Writes to the file that is named: whether renv is active, the user's own library, and then those
# that R searches here.
local({
  own <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep, fixed = TRUE)[[1]][1]
  writeLines(
    c(nzchar(Sys.getenv("RENV_PROJECT")), if (is.na(own)) "" else path.expand(own), .libPaths()),
    commandArgs(TRUE)[1]
  )
})
