//! What a fit's data say of the years before year 0: the model's start, and the manager's history.
//!
//! Year 0 follows the last brood that has all returned, or the last catch.

use super::estimates::Fit;
use crate::data::Brood;
use crate::findings::Findings;
use crate::fit::Past;
use crate::keys::{Checked, Invalid, read};
use crate::model::{self, Model};
use crate::numeric::show;
use crate::scenario::nature::Filled;
use std::collections::BTreeMap;

/// Broods that differ by this factor are a cycle or a crash, and not the usual scatter.
const UNEVEN_BROODS: f64 = 5.0;

/// The table's years up to the last that was fitted.
struct Record<'a> {
    broods: &'a BTreeMap<i64, Brood>,
    last: i64,
}

impl<'a> Record<'a> {
    fn of(fit: &'a Fit) -> Option<Self> {
        let Past::Broods(broods) = &fit.fitted.past else { return None };
        let is_whole = |brood: &Brood| [brood.spawners, brood.recruits].iter().all(|part| *part > Some(0.0));
        Some(Self { broods, last: *broods.iter().rev().find(|(_, brood)| is_whole(brood))?.0 })
    }

    fn recruits(&self, year: i64) -> Option<f64> {
        self.broods.get(&year)?.recruits
    }

    fn years(&self, count: usize) -> std::ops::RangeInclusive<i64> {
        self.last + 1 - count as i64..=self.last
    }

    /// The `part` of the last `count` broods, oldest first, for the model's `key`.
    fn series(&self, count: usize, key: &str, part: (&str, fn(&Brood) -> Option<f64>)) -> Checked<Vec<f64>> {
        let in_year = |year: i64| {
            self.broods.get(&year).and_then(part.1).ok_or_else(|| {
                Invalid::new(format!("the start needs the {} of {year}, which the data lack", part.0))
                    .help(format!(
                        "give `model.{key}` as a list of {count} values, oldest first, or end `data.years` earlier"
                    ))
                    .under("fit.history")
            })
        };
        self.years(count).map(in_year).collect()
    }
}

/// Gives the model the start that it lacks. An age model has its own.
pub fn fill_start(fit: &Fit, filled: &mut Filled, is_managed: bool, findings: &mut Findings) -> Checked<()> {
    if filled.table["kind"].as_str() == Some("age") {
        return Ok(());
    }
    let has_start = filled.has("initial");
    let cap = filled.table.get("max_stock").and_then(|cap| read(cap).ok()).unwrap_or(f64::INFINITY);
    filled.fill("initial", fit.fitted.initial.min(cap), "fit")?;
    let Some(record) = Record::of(fit) else { return Ok(()) };
    // A fault in the model is reported when it is read in earnest.
    let Ok(model) = model::read(&filled.table) else { return Ok(()) };
    let (ages, lags) = (model.return_ages().len(), model.lags());
    if is_managed && lags > 0 && !filled.table.contains_key("return_ages") {
        findings.warn(
            "The lags are in years, but without `model.return_ages` every brood returns after one. The simulated cycle \
             is then not the stock's. Give its ages, as in `return_ages = { 4 = 1.0 }`.",
        );
    }
    if !fit.keys.history {
        if is_managed && !has_start {
            doubt_even_start(&record, ages.max(lags), findings);
        }
        return Ok(());
    }
    if has_start {
        findings.assume("The scenario's own `initial` replaces the data's last broods.");
    } else if ages > 1 {
        let recruits = record.series(ages, "initial", ("recruits", |brood| brood.recruits))?;
        filled.table.insert("initial".into(), recruits.iter().map(|each| each.min(cap)).collect::<Vec<_>>().into());
    }
    if lags > 0 && !filled.has("past_spawners") {
        let spawners = record.series(lags, "past_spawners", ("spawners", |brood| brood.spawners))?;
        filled.table.insert("past_spawners".into(), spawners.into());
    }
    findings.assume(format!("Year 0 is {}, which follows the last brood that has all returned.", record.last + 1));
    Ok(())
}

/// Without `fit.history`, each of the last `count` broods is taken to be like the last.
fn doubt_even_start(record: &Record, count: usize, findings: &mut Findings) {
    let recent: Vec<f64> = record.years(count).filter_map(|year| record.recruits(year)).collect();
    let [_, .., last] = recent[..] else { return };
    let (least, most) = recent.iter().fold((last, last), |(least, most), each| (each.min(least), each.max(most)));
    let text = format!(
        "Every brood before the start is taken to be like that of {}, with {} recruits, although the last {count} had \
         from {} to {}. `fit.history = true` starts from them as they were.",
        record.last,
        show(last),
        show(least),
        show(most)
    );
    if most > UNEVEN_BROODS * least { findings.warn(text) } else { findings.assume(text) }
}

/// The stock as it was seen in consecutive years, ending with the one before year 0.
pub fn history(fit: &Fit, model: &dyn Model, findings: &mut Findings) -> Vec<f64> {
    match &fit.fitted.past {
        _ if !fit.keys.history => Vec::new(),
        Past::Broods(_) => Record::of(fit).map(|record| runs(&record, model.return_ages())).unwrap_or_default(),
        Past::Seen(biomass) => {
            // With a q of the scenario's own, the manager's index must still be the data's.
            let fitted = fit.fitted.estimates.iter().find(|(name, _)| *name == "q").map(|(_, q)| *q);
            let own = model.parameters().iter().find(|parameter| parameter.name == "q").map(|q| q.value);
            let factor = fitted.zip(own).map_or(1.0, |(fitted, own)| fitted / own);
            without_gaps(biomass, findings).into_iter().map(|seen| factor * seen).collect()
        }
    }
}

/// The yearly runs that the broods make at the model's ages, as far back as they are all known.
fn runs(record: &Record, return_ages: &[f64]) -> Vec<f64> {
    let run = |year: i64| {
        let returning = return_ages.iter().zip(1..).filter(|(share, _)| **share > 0.0);
        returning.map(|(share, age)| Some(share * record.recruits(year - age)?)).sum::<Option<f64>>()
    };
    let mut runs: Vec<f64> = (0..).map_while(|back| run(record.last - back)).collect();
    runs.reverse();
    runs
}

fn without_gaps(seen: &[Option<f64>], findings: &mut Findings) -> Vec<f64> {
    let (mut filled, mut gaps) = (Vec::new(), 0);
    for value in seen {
        gaps += usize::from(value.is_none() && !filled.is_empty());
        filled.extend(value.or(filled.last().copied()));
    }
    if gaps > 0 {
        findings.assume(format!("In the manager's history, {gaps} year(s) without an index repeat the one before."));
    }
    filled
}
