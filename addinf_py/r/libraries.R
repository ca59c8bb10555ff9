# Writes the user's own library, and then those that R searches here, to the file that is named.
local({
  own <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep, fixed = TRUE)[[1]][1]
  writeLines(c(if (is.na(own)) "" else path.expand(own), .libPaths()), commandArgs(TRUE)[1])
})
