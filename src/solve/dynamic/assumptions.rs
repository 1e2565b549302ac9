//! What the solver refuses, and what it leaves out of a world that it accepts.

use super::Problem;
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, check};
use crate::model::{Structure, World};
use crate::policy::{Learning, Measure};
use crate::simulate::yearly::Yearly;

const MOST_HYPOTHESES: usize = 6;
const MOST_RANDOM_PARAMETERS: usize = 6;

pub fn refuse_unsupported(problem: &Problem) -> Checked<()> {
    let Problem { worlds, settings, limits, .. } = problem;
    let first = &worlds[0].model;
    if worlds.iter().any(|world| matches!(world.model.structure(), Structure::Ages(_))) {
        return Err(Invalid::new("dynamic programming cannot hold the numbers at every age")
            .help(
                "use `family = \"optimum\"`, or tune a rule instead: give `fishing_mortality` or `linear_quota` ranges such as `{ min = 0, max = 1 }`",
            )
            .at("family"));
    }
    if worlds
        .iter()
        .any(|world| (world.model.structure(), world.model.return_ages()) != (first.structure(), first.return_ages()))
    {
        return Err(Invalid::new("the hypotheses differ in their kind of model or their `return_ages`")
            .help("dynamic programming needs one kind of state; tune a rule instead")
            .at("family"));
    }
    if first.return_ages().len() > 1 && settings.horizon.is_some() {
        return Err(Invalid::new(
            "with `return_ages` the solver steps by generations, so it cannot count a `horizon` in years",
        )
        .help("remove `horizon`, and set `objective.discount_rate` to favour the near term")
        .at("horizon"));
    }
    if worlds.iter().any(|world| world.unknown().len() + world.noise.redrawn.len() > MOST_RANDOM_PARAMETERS) {
        return Err(Invalid::new(format!(
            "the solver can average over at most {MOST_RANDOM_PARAMETERS} random parameters"
        ))
        .help("fix the least important ones, or tune a rule instead")
        .at("family"));
    }
    refuse_unlearnable(problem)?;
    if limits.change.is_some_and(|change| change.measure == Measure::Catch) {
        return Err(Invalid::new("dynamic programming is optimal under limits on the harvest rate, not on the catch")
            .help("remove `change_in`, or tune a quota rule under the limit")
            .at("change_in"));
    }
    let by_rate = "under `max_increase` or `max_decrease`, where the solver chooses among `rates`";
    check::unused(&[("decisions", limits.change.is_some() && settings.grid.decisions.is_some())], by_rate)
        .at("grid")?;
    if let Some(rates) = settings.grid.rate_levels()? {
        check::that(rates[0] <= limits.max_harvest_rate, "rates", rates[0], "at most `max_harvest_rate` at its lowest")
            .at("grid")?;
    }
    let has_means = settings.learning != Learning::None || first.structure() == Structure::Stages;
    let has_spreads = matches!(settings.learning, Learning::Passive | Learning::Active) && worlds.len() == 1;
    let idle = [
        ("means", settings.grid.means.is_some() && !has_means),
        ("spreads", settings.grid.spreads.is_some() && !has_spreads),
    ];
    check::unused(&idle, "with this `learning`").at("grid")
}

fn refuse_unlearnable(problem: &Problem) -> Checked<()> {
    let Problem { worlds, settings, .. } = problem;
    let (model, has_prior) = (&worlds[0].model, worlds.iter().any(World::is_uncertain));
    let learns_prior = problem.learns() && worlds.len() == 1 && has_prior;
    check::unused(
        &[("forgetting", settings.forgetting.is_some() && !learns_prior)],
        "unless the policy learns a `[prior]`",
    )?;
    let is_in_doubt = has_prior || (problem.learns() && worlds.len() > 1);
    let refuse = |cause: &str, help: &str| Err(Invalid::new(cause).help(help).at("learning"));
    if settings.learning == Learning::None || !is_in_doubt {
        return Ok(());
    }
    if model.structure() != Structure::Recruits || (problem.learns() && model.return_ages().len() > 1) {
        let help = if model.structure() == Structure::Biomass {
            "the family `adaptive_effort` learns a production model"
        } else {
            "use `learning = \"none\"`, or tune a rule"
        };
        return refuse("the solver can hold a belief only in a `stock_recruit` model without `return_ages`", help);
    }
    if settings.learning == Learning::Active && problem.is_long_run() {
        return refuse(
            "with no discount and no horizon, any experiment is worth its cost",
            "set `objective.discount_rate` or a `horizon`",
        );
    }
    if problem.learns() && worlds.len() > MOST_HYPOTHESES {
        return refuse(
            &format!("the solver can hold the weights of at most {MOST_HYPOTHESES} hypotheses"),
            "merge the most alike, or use `learning = \"none\"`",
        );
    }
    Ok(())
}

/// Whether a parameter whose name ends like this, and which is not the curve's, is unknown or redrawn.
fn is_random(world: &World, ending: &str) -> bool {
    let of_curve = world.model.curve().map_or(0, |curve| curve.parameters().len());
    let mut places = world.unknown().into_iter().chain(world.noise.redrawn.iter().map(|(place, _)| *place));
    places.any(|place| place >= of_curve && world.model.parameters()[place].name.ends_with(ending))
}

impl Problem {
    /// The parts of the simulated world that the solver's lacks.
    fn left_out(&self) -> Vec<&'static str> {
        let any = |holds: fn(&World) -> bool| self.worlds.iter().any(holds);
        let ignored = [
            (
                any(|world| {
                    !world.noise.observation.is_none()
                        || world.noise.part_observation.iter().any(|(_, of)| !of.is_none())
                }) || (self.learns() && any(|world| !world.noise.spawner_observation.is_none())),
                "observation error",
            ),
            (any(|world| world.noise.lag > 0), "the observation lag"),
            (any(|world| !world.noise.implementation.is_none()), "implementation error"),
            (
                any(|world| world.noise.process.rho != 0.0 && world.noise.process.sd > 0.0),
                "autocorrelation in recruitment",
            ),
            (
                any(|world| world.noise.drift.iter().any(|(place, _)| !world.unknown().contains(place)))
                    || (any(|world| !world.noise.drift.is_empty()) && self.settings.learning != Learning::Active),
                "drift in the parameters",
            ),
            (any(|world| !world.prior.noise.is_none()), "the uncertainty in the process noise"),
            (any(|world| !world.noise.paths.is_empty()), "the paths of the parameters"),
            (any(|world| world.model.curve().is_some_and(|curve| curve.extinct_below() > 0.0)), "the extinction floor"),
            (any(|world| is_random(world, "survival")), "the uncertainty in survival"),
            (any(|world| is_random(world, "q")), "the uncertainty in catchability"),
            (!self.limits.first_catches.is_empty(), "the agreed first catches"),
            (self.limits.review > 1, "the years between reviews"),
            (self.limits.free_when.is_some(), "the lifting of the bounds on change"),
        ];
        ignored.iter().filter(|(applies, _)| *applies).map(|(_, what)| *what).collect()
    }

    /// Whether the method treats the unknowns and the broods as the simulation does.
    fn is_exact_in_kind(&self) -> bool {
        let is_in_doubt = self.worlds.iter().filter(|world| world.weight > 0.0).count() > 1
            || self.worlds.iter().any(World::is_uncertain);
        let meets_doubt = matches!(self.settings.learning, Learning::Active | Learning::Clairvoyant)
            && self.settings.forgetting.is_none_or(|kept| kept == 1.0);
        (meets_doubt || !is_in_doubt) && self.worlds[0].model.return_ages().len() == 1
    }

    /// Says where the simulated world is richer than the solver's. `findings` already holds those of the solve.
    pub fn assumptions(&self, simulation: Option<&Yearly>, findings: &mut Findings) {
        let any = |holds: fn(&World) -> bool| self.worlds.iter().any(holds);
        let mut ignored = self.left_out();
        let outlasts = self.settings.horizon.zip(simulation).is_some_and(|(horizon, run)| run.years > horizon);
        // In the long run the first years count for nothing anyway.
        let counts_burn_in = !self.is_long_run() && simulation.is_some_and(|run| run.burn_in > 0);
        // A policy that is best without the constraints, and keeps them, is best with them too.
        let is_whole = ignored.is_empty() && !outlasts && !counts_burn_in && self.is_exact_in_kind();
        findings.number("optimal", f64::from(is_whole && findings.value("converged") == Some(1.0)));
        ignored.extend((!self.objective.constraints.is_empty()).then_some("the objective's constraints"));
        if !ignored.is_empty() {
            findings.assume(format!(
                "The solver leaves out {}. Its policy is optimal only without them, so a simple rule may beat it in the simulation. `family = \"optimum\"` allows for them.",
                ignored.join(", ")
            ));
        }
        if self.settings.learning == Learning::None
            && (self.worlds.len() > 1 || any(|world| !world.unknown().is_empty()))
        {
            findings.assume(
                "The solver treats what is unknown as if it were drawn afresh every year, and the policy never learns.",
            );
        }
        if self.settings.learning != Learning::None && self.worlds.len() == 1 && !any(World::is_uncertain) {
            findings.warn(
                "`learning` has no effect, as there is no `[prior]` with a spread and there are no `[hypotheses]`.",
            );
        }
        if self.learns()
            && any(|world| {
                world.prior.marginals.iter().any(|(place, prior)| prior.kept() < 1.0 && world.unknown().contains(place))
            })
        {
            findings.assume("The policy's belief is a normal distribution cut to the prior's bounds, except in a parameter that drifts. Its mean and sd in the tables are those before the cut.");
        }
        if self.settings.learning == Learning::Passive {
            findings.assume("The solver's `value` is what the policy expects if its belief never changes. The simulation shows what it earns.");
        }
        if self.worlds[0].model.return_ages().len() > 1 {
            findings.assume("The solver treats each brood as returning all at once, a generation later, so its policy and `value` are approximate.");
        }
        if self.limits.change.is_some() && self.settings.grid.rates.is_none() {
            findings.assume("Under `max_increase` or `max_decrease` the solver chooses among a grid of harvest rates, which moves its results a little even where no bound binds.");
        }
        if counts_burn_in {
            findings.assume("The solver values the catches of the burn-in, which the simulation does not score. A policy that spares the stock until then may score higher.");
        }
        if simulation.is_some_and(|run| self.settings.horizon.is_none_or(|horizon| horizon > run.years)) {
            findings.number("plans_beyond", 1.0);
            findings.assume("The solver plans for years beyond the simulated ones, and leaves fish for them. A policy that took those in the last years would score higher.");
        }
        if let Some(horizon) = self.settings.horizon.filter(|_| outlasts) {
            findings.assume(format!(
                "The simulation outlasts the horizon, so every year is managed as the first of {horizon}."
            ));
        }
    }

    pub(super) fn learns(&self) -> bool {
        matches!(self.settings.learning, Learning::Passive | Learning::Active)
    }
}
