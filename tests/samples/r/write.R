# Writes the files beside it, with what rdata cannot write: Rscript write.R
answers <- data.frame(a = c(1, 2, 4, 3, 5, 2), b = c(2, 1, 5, 5, 3, 4), c = c(3, 3, 1, 2, 5, 1))
saveRDS(ts(answers, frequency = 365.25), "series.rds")
answers$day <- as.Date("2024-01-01") + 0:5
twice <- function(x) 2 * x
save(answers, twice, file = "workspace.RData")
