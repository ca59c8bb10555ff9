# Saves the installed original's functions apart from their namespace, whose name the stand-in
# takes. Arguments: a folder for the answers, and the library that holds it.
local({
  arguments <- commandArgs(TRUE)
  # A profile may have loaded an installed stand-in.
  if (isNamespaceLoaded("AddInf")) unloadNamespace("AddInf")
  namespace <- loadNamespace("AddInf", lib.loc = c(arguments[2], .libPaths()))
  home <- list2env(as.list(parent.env(namespace)), parent = .BaseNamespaceEnv)
  for (name in ls(namespace)) {
    value <- namespace[[name]]
    if (is.function(value)) environment(value) <- home
    home[[name]] <- value
  }
  saveRDS(home, file.path(arguments[1], "original.rds"))
  # The package's own version number never changed.
  version <- if ("nsims" %in% names(formals(home$MMSE))) "2022" else "2019"
  writeLines(version, file.path(arguments[1], "original.txt"))
})
