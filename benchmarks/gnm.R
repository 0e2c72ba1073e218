# m6 by gnm, with the age levels eliminated. Prints the seconds and the log-likelihood.
suppressMessages(library(gnm))
d <- subset(read.csv(commandArgs(trailingOnly = TRUE)[1]), sex == "female" & year <= 2017 & age %in% 40:89)
d <- transform(d, x = factor(age), ti = interaction(year, group))
set.seed(1)
took <- system.time(
  fit <- gnm(deaths ~ instances(Mult(x, ti), 2), eliminate = x, offset = log(exposure), family = poisson, data = d, verbose = FALSE)
)
cat(took[["elapsed"]], format(sum(dpois(d$deaths, fitted(fit), log = TRUE)), nsmall = 2))
