# Sixteen escapement goals on common random numbers, in base R, vectorised over replicates.
# Prints the seconds taken, and then a line for each answer: policy, metric, value.

log_alpha <- 1.3
beta <- 0.65
initial <- 2
process_sd <- 0.5
rho <- 0.4
observation_sd <- 0.2
max_harvest_rate <- 0.9
limit <- 0.3
goals <- seq(0.3, 1.2, length.out = 16)
years <- 200
# Replicates go in blocks, whose vectors stay in the processor's cache.
block <- 2500
blocks <- 20

draw_futures <- function() {
  residual <- rnorm(block, 0, process_sd)
  futures <- vector("list", years)
  for (year in seq_len(years)) {
    futures[[year]] <- list(
      log_productivity = residual + (log_alpha - process_sd^2 / 2),
      survey = rlnorm(block, -observation_sd^2 / 2, observation_sd)
    )
    residual <- rnorm(block, rho * residual, process_sd * sqrt(1 - rho^2))
  }
  futures
}

play <- function(goal, futures) {
  stock <- rep(initial, block)
  last_catch <- NULL
  totals <- 0
  for (year in futures) {
    catch <- pmin.int(pmax.int(stock * year$survey - goal, 0), max_harvest_rate * stock)
    spawners <- stock - catch
    change <- sum(abs(catch - last_catch)) # 0 in the first year
    totals <- totals + c(sum(catch), crossprod(catch), sum(stock), crossprod(stock), change, sum(spawners < limit))
    last_catch <- catch
    stock <- spawners * exp(year$log_productivity - beta * spawners)
  }
  totals
}

set.seed(1)
seconds <- system.time({
  totals <- 0
  for (i in seq_len(blocks)) totals <- totals + vapply(goals, play, numeric(6), futures = draw_futures())
  means <- totals / (blocks * block * years)
  metrics <- list(
    mean_catch = means[1, ],
    sd_catch = sqrt(means[2, ] - means[1, ]^2),
    mean_stock = means[3, ],
    sd_stock = sqrt(means[4, ] - means[3, ]^2),
    aav = means[5, ] / means[1, ],
    risk1 = means[6, ]
  )
})[["elapsed"]]

cat(seconds, "\n")
for (metric in names(metrics)) {
  writeLines(sprintf("goal_%02d %s %.17g", seq_along(goals) - 1L, metric, metrics[[metric]]))
}
