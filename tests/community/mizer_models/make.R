# Makes the files of this folder: made-up models, and mizer's results for them.
# Run it here, with `Rscript make.R`. The files in the repository are from mizer 3.2.1.
library(mizer)

species <- data.frame(
  species = c("sprat", "N.pout", "kolja"), w_max = c(40, 700, 9000), w_mat = c(9, 120, 1500),
  w_min = c(1e-3, 1e-3, 0.01), beta = c(800, 200, 60), sigma = c(1.2, 1.5, 1.3),
  h = c(18, 22, 25), R_max = c(3e11, 4e9, 5e7), erepro = 0.2, a = 0.008, b = 3.05)
build <- function(table = species, ...) newMultispeciesParams(
  table, no_w = 28, min_w_pp = 1e-8, info_level = 0, ...,
  interaction = matrix(c(0.5, 0.9, 0.7, 0.2, 0.4, 0.8, 0.1, 0.3, 0.6), 3))
with_columns <- function(...) build(cbind(species, ...), initial_effort = 0.4)
recruiting <- function(curve, ...) setReproduction(with_columns(...), RDD = curve)
plain <- build(initial_effort = 0.4)
w <- plain@w

# A simulation with much of what a model can have.
gears <- data.frame(
  gear = c("trawl", "trawl", "net", "N.pout"), species = c("sprat", "kolja", "kolja", "N.pout"),
  sel_func = c("knife_edge", "sigmoid_length", "double_sigmoid_length", "sigmoid_length"),
  knife_edge_size = 6, l25 = c(NA, 38, 50, 17), l50 = c(NA, 44, 55, 20), l50_right = 80,
  l25_right = 88, catchability = c(0.7, 0.5, 0.2, 0.9))
bay <- build(gear_params = gears, cbind(
  species, m = c(1, 1.2, 1), w_repro_max = c(40, 500, 9000), k = c(0, 0.1, 0),
  pred_kernel_type = c("lognormal", "box", "truncated_lognormal"), ppmr_min = 20, ppmr_max = 3000))
ext_mort(bay) <- outer(c(0.5, 0.8, 0.3), 0.2 + w^-0.25)
ext_encounter(bay) <- outer(c(0, 6, 2), w^0.7)
ext_diffusion(bay) <- outer(c(0.3, 0, 1), w^1.7)
bay@initial_n[1, ] <- pmax(bay@initial_n[1, ], 1e10 * w^-2)  # Some start above w_max.
search_vol(bay)[3, ] <- search_vol(bay)[3, ] * (1 + 0.5 * sin(log(w)))
effort <- array(c(1, 2, 0.5, 0, 1, 1, 0, 1, 1, 2, 2, 0, 0.3, 0.3, 0.6, 0.6, 1, 1), c(6, 3),
                list(time = 2001:2006, gear = c("trawl", "net", "N.pout")))
saveRDS(project(bay, effort = effort, progress_bar = FALSE), "bay.rds")

models <- list(plain = plain)
models$ricker <- recruiting("RickerRDD", ricker_b = c(1e-14, 1e-13, 1e-11))
models$shepherd <- recruiting("SheperdRDD", sheperd_b = c(1e-12, 1e-10, 1e-8), sheperd_c = c(0.7, 1, 1.4))
models$constant <- recruiting("constantRDD", constant_reproduction = c(1e11, 1e9, 1e7))
models$unlimited <- setReproduction(plain, RDD = "noRDD")
models$logistic <- plain
models$logistic@resource_dynamics <- "resource_logistic"
models$fixed_resource <- plain
models$fixed_resource@resource_dynamics <- "resource_constant"
models$jumps <- plain
use_predation_diffusion(models$jumps) <- TRUE
liking <- getPredKernel(plain)
liking[3, , ] <- exp(-outer(log(w / 30) * 0.7, log(plain@w_full), "-")^2 / 3) * (w > 1)
liking[3, w <= 1, ] <- getPredKernel(plain)[3, w <= 1, ]
liking[2, , ] <- liking[2, , ] + 1e-3  # It also bites larger fish.
models$both_sizes <- setPredKernel(plain, pred_kernel = liking)
models$never_sated <- plain
intake_max(models$never_sated)[2, ] <- Inf
metab(models$never_sated)[1, ] <- 0
models$own_allocation <- plain
models$own_allocation@psi[2, ] <- 0.6 * (w > 100)

# The slots and columns of mizer 1.
old <- plain
columns <- as.data.frame(unclass(species_params(plain)))
columns <- columns[c("w_min", "w_mat", "beta", "sigma", "h", "gamma", "ks", "z0", "alpha", "erepro")]
kept <- c("w", "dw", "w_full", "dw_full", "psi", "intake_max", "search_vol", "ft_pred_kernel_e", "mu_b",
          "rr_pp", "cc_pp", "initial_n", "initial_n_pp", "interaction", "selectivity", "catchability", "class")
recruits <- function(rdi, species_params) species_params$r_max * rdi / (species_params$r_max + rdi)
attributes(old) <- c(attributes(plain)[kept], list(
  std_metab = 0.75 * plain@metab, activity = 0.25 * plain@metab, srr = compiler::cmpfun(recruits),
  species_params = cbind(columns, species = factor(species$species), w_inf = species$w_max,
                         r_max = species$R_max, gear = "knife_edge_gear")))
models$old <- old

biomass <- function(p, ...) {
  p <- validParams(p)
  # With the kernel as an array, mizer sums over it directly.
  sim <- project(setPredKernel(p, pred_kernel = getPredKernel(p)), progress_bar = FALSE, ...)
  sprintf("%.15g", finalN(sim) %*% (p@w * p@dw))
}
expected <- c(lapply(models, biomass, t_max = 5), list(bay = biomass(bay, effort = effort)))
write.csv(data.frame(species = species$species, expected), "biomass_after_5_years.csv", row.names = FALSE, quote = FALSE)

own_rate <- function(params, ...) mizerMort(params, ...)
own_pool <- function(n_other, component, ...) n_other[[component]]
refused <- list(rate = setRateFunction(plain, "Mort", "own_rate"), pool = setComponent(plain, "detritus", 1, "own_pool"))
refused$extended <- refused$recruits <- refused$resource <- refused$scheme <- refused$gap <- plain
refused$extended@extensions <- c(mizerMR = "sizespectrum/mizerMR")
refused$recruits@rates_funcs$RDD <- "hockeyStickRDD"
refused$resource@resource_dynamics <- "plankton_forcing"
second_order_w(refused$scheme) <- TRUE
refused$gap@search_vol[1, 3] <- NA
refused$closure <- old
attr(refused$closure, "srr") <- function(rdi, species_params) pmin(rdi, species_params$r_max)

# A workspace as people save it, with other things beside the models.
doubled <- project(plain, effort = 0.8, t_max = 1, dt = 0.05, progress_bar = FALSE)
clutter <- list(as.raw(1:9), 1:1e9, y ~ x, .BaseNamespaceEnv, new.env(), compiler::cmpfun(function(x) sapply(x, function(y) y + 1)))
save(clutter, models, refused, doubled, file = "workspace.RData", compress = "xz")
save(species, w, file = "no_model.rda", compress = "bzip2")
saveRDS(plain, "plain_as_text.rds", ascii = TRUE, compress = "xz", version = 2)
