# Writes series.rds and the workspaces beside it, with what rdata cannot write: Rscript write.R
answers <- data.frame(a = c(1, 2, 4, 3, 5, 2), b = c(2, 1, 5, 5, 3, 4), c = c(3, 3, 1, 2, 5, 1))
saveRDS(ts(answers, frequency = 365.25), "series.rds")
answers$day <- as.Date("2024-01-01") + 0:5
twice <- function(x) 2 * x
save(answers, twice, file = "workspace.RData")

# Columns of many kinds, and a list that has one name twice.
kinds <- answers[c("a", "b", "c")]
kinds$pair <- cbind(x = c(1, 0, 2, 7, 3, 3), y = c(5, 1, 1, 0, 2, 9))
kinds$inner <- data.frame(z = c(4L, 4L, 1L, 0L, 8L, 2L))
kinds$notes <- list(1, 2:3, "x", NULL, 5, 6)
kinds$level <- ordered(c("low", "high", "mid", "low", "mid", "high"), c("low", "mid", "high"))
kinds$when <- as.POSIXct("2024-01-01", tz = "UTC") + c(0.5, 0.4, 0.3, 0.2, 0.1, 0)
twins <- list(t = answers[1:3], t = as.matrix(answers[1:3])[6:1, ])
save(kinds, twins, file = "kinds.RData")
