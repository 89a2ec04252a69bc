# Store a design of every kind, for later releases to open: `Rscript store_designs.R FILE.rds`.
library(compdoe)

line <- list(x = c(-1, 1))
square <- list(a = c(0, 1), b = c(0, 1))
quadratic <- ~ x + I(x^2)
surface <- ~ a * b + I(a^2) + I(b^2)
emax <- y ~ e0 + emax * dose / (ed50 + dose)
doses <- list(dose = c(0, 150))
guess <- c(e0 = 0, emax = 1, ed50 = 25)
prior <- design_prior(e0 = 0, emax = 1, ed50 = "uniform(10, 50)")
pilot <- data.frame(x = 1:6, y = c(3, 9, 20, 22, 10, 4))
stock <- data.frame(x = c(0, 0.5, 1, 0, 0.5, 1), g = rep(c("u", "v"), each = 3), price = 1:6)
rival <- design_model(y ~ a + b * exp(-c * dose), c(a = 1, b = -1, c = 0.03))
decay <- function(points, theta) theta[["a"]] * exp(-theta[["k"]] * points$t)
on_emax <- function(criterion) optimal_design(emax, doses, criterion, theta = guess, grid = 31)

designs <- suppressWarnings(list(
  DE = compound_design(quadratic, line, "DE"),
  DK = compound_design(quadratic, line, "DK", combine = "arithmetic"),
  IG = compound_design(quadratic, line, c("I", "G"), combine = "maximin"),
  floor = optimal_design(quadratic, line, "A", at_least = c(D = 0.95)),
  Ds = on_emax(criterion("Ds", parameters = "ed50")),
  c = on_emax(criterion("c", "ED90", target = ~ 9 * ed50)),
  L = on_emax(criterion("L", matrix = diag(c(1, 2, 0.01)))),
  Phi = on_emax(criterion("Phi", power = -2)),
  I_region = on_emax(criterion("I", region = list(dose = c(10, 60)))),
  T_linear = on_emax(criterion("T", rival = ~dose)),
  T_nonlinear = on_emax(criterion("T", rival = rival, bounds = list(c = c(0.001, 1)))),
  prior = optimal_design(emax, doses, theta = prior),
  maximin = optimal_design(design_model(emax, prior, over_theta = "maximin"), doses),
  probit = optimal_design(~x, list(x = c(-5, 5)), theta = c(0, 1), family = binomial("probit")),
  responses = optimal_design(list(u ~ x, v ~ x + I(x^2)), line),
  bases = optimal_design(~ poly(a, 2) + splines::bs(b, df = 4), square, grid = 11),
  fun = optimal_design(decay, list(t = c(0, 5)), theta = c(a = 1, k = 1), grid = 26),
  matrix = compound_design(outer(seq(-1, 1, 0.25), 0:2, `^`), NULL, "DA"),
  lm = optimal_design(lm(y ~ poly(x, 2), pilot), list(x = c(0, 10))),
  glm = optimal_design(glm(y ~ scale(x) + I(scale(x)^2), poisson, pilot), list(x = c(0, 10))),
  nls = optimal_design(
    nls(rate ~ top * conc / (half + conc), Puromycin, start = c(top = 200, half = 0.1)),
    list(conc = c(0, 1.1))
  ),
  constrained = optimal_design(surface, design_space(square, 11, ~ a + 2 * b <= 1.55)),
  where_function = optimal_design(surface, design_space(square, 6, function(x) x$a + x$b <= 1.5)),
  capped = optimal_design(surface, design_space(square, 5, max_weight = 0.08)),
  mixture = optimal_design(~ 0 + (a + b + c)^2, design_space(mixture = letters[1:3], grid = 13)),
  table = optimal_design(~ x + g, design_space(stock, cost = "price")),
  existing = optimal_design(quadratic, line, existing = data.frame(x = c(-1, 0.123)), n_new = 6),
  refined = optimal_design(emax, doses, theta = guess, grid = 11, refine = TRUE),
  sdp = compound_design(quadratic, line, "DA", grid = 11, method = "sdp"),
  bilevel = compound_design(quadratic, line, "DA", grid = 11, method = "bilevel"),
  rounded = round_design(compound_design(quadratic, line, "DA"), 14),
  evaluated = evaluate_design(data.frame(x = c(-1, -0.333, 0.4, 1)), quadratic, line, "DE")
))

stored <- lapply(designs, function(design) {
  list(
    design = design, glance = glance(design), efficiencies = efficiencies(design),
    tuple = as_tuple(design), sensitivity = max(sensitivities(design)$sensitivity)
  )
})
specs <- list(design_model(emax, prior), design_space(doses, 16), criterion("Phi", power = -2))
saveRDS(
  list(
    designs = stored, front = pareto_front(quadratic, line, "DE", points = 3),
    specs = specs, from_specs = tidy(do.call(optimal_design, specs))
  ),
  commandArgs(TRUE), compress = "xz"
)
