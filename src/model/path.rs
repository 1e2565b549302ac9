//! A parameter that follows a formula in the year and its own value.

use super::Parameter;
use crate::findings::Findings;
use crate::formula::{Scope, Tape};
use crate::keys::{Checked, Invalid};
use crate::numeric::{Lanes, show};

/// A path that stays level this long was probably written in calendar years.
const YEARS_SCANNED: u32 = 1000;

#[derive(Clone, Debug)]
pub struct Path {
    tape: Tape,
    parameter: Parameter,
    /// Whose it is, among several stocks.
    pub(super) stock: Option<String>,
}

impl Path {
    /// `is_random` says whether the parameter is also redrawn or drifts.
    pub fn read(formula: &str, parameter: &Parameter, is_random: bool, findings: &mut Findings) -> Checked<Self> {
        let name = &parameter.name;
        let mut scope = Scope::new(&["year", name]);
        scope.output(formula)?;
        let (uses_year, uses_value) = (scope.uses("year"), scope.uses(name));
        if is_random && !uses_value {
            return Err(Invalid::new(format!(
                "this path leaves out `{name}`, so its yearly noise would have no effect"
            ))
            .help(format!("write the formula in terms of `{name}`, or remove that noise")));
        }
        let path = Self { tape: scope.finish(), parameter: parameter.clone(), stock: None };
        let nominal = |year: u32| path.tape.value(&[f64::from(year), parameter.value]);
        if !path.allows(nominal(0)) {
            return Err(Invalid::new(format!("in year 0, {}", path.fault(nominal(0))))
                .help("correct the formula, in which `year` counts from 0"));
        }
        findings.assume(format!(
            "Each year `{name}` is {formula}, with `year` counted from 0, and so starts at {}. Reference points, an \
             equilibrium start, advice, forecasts, experiments, Bayes' rule and in-season plans leave that path out.",
            show(nominal(0))
        ));
        if !uses_value {
            findings
                .assume(format!("That path leaves out `{name}` itself, so it replaces any value drawn from a prior."));
        }
        if let Some(year) = path.tape.calendar_year(0) {
            findings.warn(format!(
                "`noise.path.{name}` seems to take {year} for a calendar year. Its `year` counts from 0, whatever \
                 `simulation.first_year` is."
            ));
        } else if uses_year && (1..YEARS_SCANNED).all(|year| nominal(year) == nominal(0)) {
            findings.warn(format!(
                "`noise.path.{name}` is the same in each of the first {YEARS_SCANNED} years. Its `year` counts from 0, \
                 whatever `simulation.first_year` is."
            ));
        }
        Ok(path)
    }

    /// The parameter in a year in which it would otherwise be `own`.
    pub fn at(&self, year: usize, own: &Lanes) -> Lanes {
        let mut value = Lanes::ZERO;
        self.tape.run(&[&Lanes::splat(year as f64), own], &mut value);
        value
    }

    pub fn allows(&self, value: f64) -> bool {
        value.is_finite() && (self.parameter.min..=self.parameter.max).contains(&value)
    }

    /// What is wrong with a value that is not allowed.
    pub fn fault(&self, value: f64) -> String {
        let (name, whose) = (&self.parameter.name, self.stock.as_ref().map(|stock| format!(" of `{stock}`")));
        let path = format!("`noise.path.{name}`{}", whose.unwrap_or_default());
        if !value.is_finite() {
            return format!("{path} is not a finite number");
        }
        format!("{path} gives {}, but it must be {}", show(value), self.parameter.range_in_words())
    }
}
