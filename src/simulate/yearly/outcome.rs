//! Formulas in what truly happened and in the reference points: the user's own metrics, and the limit on spawners.

use crate::formula::{Scope, Tape, describe_inputs, names_in};
use crate::keys::{Checked, Invalid};
use crate::model::{Harvest, Named, Points, Structure, World};
use crate::numeric::lanes::lanes;
use crate::numeric::{Lanes, ln, ratio, show};
use crate::policy::Fault;

/// Marks a reference point as the replicate's own.
const TRUE: &str = "true_";

/// One year as it was.
pub struct Outcome<'a> {
    /// From 0.
    pub year: usize,
    pub stock: &'a Lanes,
    pub harvest: &'a Harvest,
    /// In a model that has one.
    pub f: Option<&'a Lanes>,
}

#[derive(Clone, Copy)]
enum Source {
    Stock,
    Catch,
    Spawners,
    Discards,
    HarvestRate,
    F,
    /// With the number of the first.
    Year(f64),
    Nominal(f64),
    /// By its place among the replicate's own reference points.
    Own(usize),
}

/// A formula under one hypothesis.
#[derive(Clone)]
pub struct Measure {
    tape: Tape,
    sources: Vec<(String, Source)>,
}

impl Measure {
    /// A formula in each year's outcome. The tables number the years from `first_year`.
    pub fn of_outcome(text: &str, worlds: &[World], world: usize, points: &Points, first_year: i64) -> Checked<Self> {
        use Source::*;
        let mut yearly = vec![
            ("stock", Stock),
            ("catch", Catch),
            ("escapement", Spawners),
            ("spawners", Spawners),
            ("harvest_rate", HarvestRate),
            ("f", F),
            ("year", Year(first_year as f64)),
        ];
        yearly.extend(matches!(worlds[world].model.structure(), Structure::Ages(_)).then_some(("discards", Discards)));
        Self::new(text, &yearly, worlds, world, points)
    }

    /// A formula in the reference points alone.
    pub fn of_points(text: &str, worlds: &[World], world: usize, points: &Points) -> Checked<Self> {
        Self::new(text, &[], worlds, world, points)
    }

    fn new(text: &str, yearly: &[(&str, Source)], worlds: &[World], world: usize, points: &Points) -> Checked<Self> {
        let mut offered: Vec<(String, Source)> =
            yearly.iter().map(|(name, source)| (name.to_string(), *source)).collect();
        if !names_in(text).iter().all(|name| yearly.iter().any(|(known, _)| known == name)) {
            let nominal = points.nominal(world);
            offered.extend(nominal.iter().map(|(name, value)| (name.to_string(), Source::Nominal(*value))));
            offered.extend(
                nominal.iter().enumerate().map(|(place, (name, _))| (format!("{TRUE}{name}"), Source::Own(place))),
            );
        }
        let mut scope = Scope::offering(offered.iter().map(|(name, _)| name.clone()).collect());
        scope.output(text)?;
        let (tape, asked) = scope.finish_asking();
        let sources: Vec<(String, Source)> = asked.iter().map(|asked| offered[asked.name].clone()).collect();
        let is_lacking = |source: Source| match source {
            Source::Nominal(value) => value.is_nan(),
            Source::Own(place) => !worlds[world].is_uncertain() && points.nominal(world)[place].1.is_nan(),
            _ => false,
        };
        if let Some((name, _)) = sources.iter().find(|(_, source)| is_lacking(*source)) {
            let whose =
                if worlds.len() > 1 { format!("the hypothesis `{}`", worlds[world].name) } else { "this model".into() };
            return Err(Invalid::new(format!("{whose} has no `{name}`")).help("give a number in its place"));
        }
        Ok(Self { tape, sources })
    }

    pub fn reads_year(&self) -> bool {
        self.sources.iter().any(|(_, source)| matches!(source, Source::Year(_)))
    }

    pub fn reads_nominal_points(&self) -> bool {
        self.sources.iter().any(|(_, source)| matches!(source, Source::Nominal(_)))
    }

    pub fn reads_own_points(&self) -> bool {
        self.sources.iter().any(|(_, source)| matches!(source, Source::Own(_)))
    }

    /// `own` gives the replicates' own reference points. A fault's cause is to follow the formula's name.
    pub fn at<'a>(&self, outcome: &Outcome, own: impl Fn() -> &'a Named<Lanes>) -> Result<Lanes, Fault> {
        let Outcome { year, stock, harvest: Harvest { catch, spawners, discards, .. }, f } = *outcome;
        let value = |(_, source): &(String, Source)| match *source {
            Source::Stock => *stock,
            Source::Catch => *catch,
            Source::Spawners => *spawners,
            Source::Discards => *discards,
            Source::HarvestRate => lanes!(i => ratio(catch[i], stock[i])),
            Source::F => f.copied().unwrap_or_else(|| lanes!(i => 0.0 - ln(1.0 - ratio(catch[i], stock[i])))),
            Source::Year(first) => Lanes::splat(first + year as f64),
            Source::Nominal(value) => Lanes::splat(value),
            Source::Own(place) => own()[place].1,
        };
        let (values, mut result): (Vec<Lanes>, _) = (self.sources.iter().map(value).collect(), Lanes::ZERO);
        self.tape.run(&values.iter().collect::<Vec<_>>(), &mut result);
        let Some(lane) = result.first_not_finite() else { return Ok(result) };
        let inputs = self.sources.iter().zip(&values).map(|((name, _), value)| (name.as_str(), value[lane]));
        let cause = match inputs.clone().find(|(name, value)| name.starts_with(TRUE) && value.is_nan()) {
            Some((name, _)) => format!(
                "needs `{name}`, and the parameters that were drawn give none; bound the prior with `min` or `max`, or use `{}`",
                &name[TRUE.len()..]
            ),
            None => {
                format!("gives {} at {}; guard that case with `if` or `max`", result[lane], describe_inputs(inputs))
            }
        };
        Err(Fault { lane, cause })
    }
}

/// The limit on spawners under one hypothesis.
#[derive(Clone)]
pub enum Level {
    Fixed(f64),
    /// A formula in each replicate's own reference points.
    Own(Measure),
}

impl Level {
    const NO_YEAR: Outcome<'static> = Outcome { year: 0, stock: &Lanes::ZERO, harvest: &Harvest::NONE, f: None };

    /// From a formula in the reference points of a world that has these `nominal` ones.
    pub fn new(measure: Measure, is_uncertain: bool, nominal: &Named<f64>) -> Checked<Self> {
        if measure.reads_own_points() && is_uncertain {
            return Ok(Self::Own(measure));
        }
        let nominal: Named<Lanes> = nominal.iter().map(|(name, at)| (*name, Lanes::splat(*at))).collect();
        let level = Self::Own(measure).in_lanes(|| &nominal).map_err(|fault| Invalid::new(fault.cause))?;
        Ok(Self::Fixed(level[0]))
    }

    pub fn fixed(&self) -> Option<f64> {
        if let Self::Fixed(level) = self { Some(*level) } else { None }
    }

    /// `own` gives the replicates' own reference points.
    pub fn in_lanes<'a>(&self, own: impl Fn() -> &'a Named<Lanes>) -> Result<Lanes, Fault> {
        let levels = match self {
            Self::Fixed(level) => return Ok(Lanes::splat(*level)),
            Self::Own(measure) => measure.at(&Self::NO_YEAR, own),
        };
        let levels = levels.map_err(|fault| Fault { cause: format!("the limit {}", fault.cause), ..fault })?;
        match levels.iter().position(|level| *level < 0.0) {
            Some(lane) => Err(Fault { lane, cause: format!("the limit is {}; make it 0 or more", show(levels[lane])) }),
            None => Ok(levels),
        }
    }
}
