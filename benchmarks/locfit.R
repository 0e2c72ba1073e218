# Stage 1 by locfit at sampled targets of each class. Writes the fits, and prints the seconds scaled up to all areas.
suppressMessages(library(locfit))
arguments <- commandArgs(trailingOnly = TRUE)
areas <- read.csv(arguments[1])
k <- as.numeric(arguments[2])
x <- as.matrix(areas[, grep("^x", names(areas))])
scales <- c(rep(1, 9), rep(1e7, ncol(x) - 9))
total <- 0
for (class in unique(areas$urban_rural)) {
  own <- areas$urban_rural == class
  targets <- own & areas$target == 1
  design <- do.call(lp, c(unname(as.data.frame(x[own, ])), list(nn = (k + 0.5) / sum(own), deg = 1, scale = scales)))
  took <- system.time(
    fit <- locfit.raw(design, areas$ratio[own], weights = areas$expected[own], kern = "tcub", ev = as.vector(t(x[targets, ])))
  )
  areas$locfit[targets] <- predict(fit, where = "fitp")
  total <- total + took[["elapsed"]] * sum(own) / sum(targets)
}
write.csv(areas[areas$target == 1, c("area", "locfit")], arguments[3], row.names = FALSE)
cat(total)
