//! What an age model takes from its file of schedules.

use crate::data::{Assessed, DataKeys, Schedules};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, Table, Value, fields, read, refuse_unknown};
use crate::scenario::files::Files;

/// Years whose total selectivity differs by more than this factor are probably F at age.
const UNEVEN_SELECTIVITY: f64 = 1.2;

/// Adds the schedules that the model leaves out, and the numbers of `initial.year`. The key `schedules` is left
/// holding the years that are resampled.
pub fn add(model: &mut Table, files: &Files, findings: &mut Findings) -> Checked<()> {
    let Some(written) = model.get("schedules").cloned() else { return Ok(()) };
    let ((keys, resamples), given) = (read_keys(&written).at("schedules")?, model.keys().collect::<Vec<_>>());
    let keys = files.attach(&keys);
    let schedules = files
        .once(format!("schedules {written} {given:?}"), || Schedules::read(&keys, |key| !model.contains_key(key)))
        .at("schedules")?;
    findings.extend(&schedules.findings);
    model.entry("first_age").or_insert(Value::Integer(schedules.first_age as i64));
    for (key, values) in &schedules.by_key {
        // One mortality for all ages stays one number, so that a prior can act on it.
        let is_flat = *key == "natural_mortality" && values.iter().all(|value| *value == values[0]);
        model.insert(key.to_string(), if is_flat { values[0].into() } else { values.clone().into() });
    }
    if let Some(year) = starting_year(model).under("initial.year")? {
        let numbers = files.once(format!("numbers {written} {year}"), || Schedules::numbers(&keys, year));
        let numbers = numbers.map_err(|invalid| match invalid.key.is_empty() {
            true => invalid.under("initial.year"),
            false => invalid.at("schedules"),
        })?;
        if numbers.0 != schedules.first_age {
            return Err(Invalid::new(format!("the ages of {year} are not those of the schedules"))
                .help("choose another year, or give `initial` as numbers at age")
                .under("initial.year"));
        }
        findings.assume(format!("The first simulated year starts with the numbers at age of {year}."));
        model.insert("initial".into(), numbers.1.clone().into());
        let f_ages: Option<[usize; 2]> = model.get("f_ages").and_then(|ages| read(ages).ok());
        if let Some(ages) = f_ages.filter(|_| !model.contains_key("previous_f")) {
            let find = || Ok(Assessed::read(&keys, Some([year - 1, year])).ok().and_then(|both| both.previous_f(ages)));
            if let Some(f) = *files.once(format!("F before {written} {year} {ages:?}"), find)? {
                model.insert("previous_f".into(), f.into());
            }
        }
    }
    let years =
        if resamples { resampled(&schedules, model, findings).under("schedules.resample")? } else { Vec::new() };
    model.insert("schedules".into(), years.into());
    Ok(())
}

/// The keys of the table, and whether its years are resampled.
fn read_keys(written: &Value) -> Checked<(DataKeys, bool)> {
    let Some(mut table) = written.as_table().cloned() else { return Ok((read(written)?, false)) };
    refuse_unknown(&table, &[fields::<DataKeys>(), &["resample"]])?;
    let resamples = table.remove("resample").map(|flag| read(&flag).at("resample")).transpose()?;
    Ok((read(&table.into())?, resamples.unwrap_or(false)))
}

/// The model itself refuses a `year` that comes with other keys.
fn starting_year(model: &Table) -> Checked<Option<i64>> {
    let initial = model.get("initial").and_then(Value::as_table).filter(|initial| initial.len() == 1);
    initial.and_then(|initial| initial.get("year")).map(read).transpose()
}

fn resampled(schedules: &Schedules, model: &Table, findings: &mut Findings) -> Checked<Vec<Value>> {
    let years = schedules.by_year.as_ref().map_err(Invalid::clone)?;
    if years.iter().all(|(_, by_key)| *by_key == years[0].1) {
        findings
            .warn("`model.schedules.resample` has no effect, as what is taken from the file is the same every year.");
    }
    let selectivities = years.iter().flat_map(|(_, by_key)| by_key).filter(|(key, _)| *key == "selectivity");
    let totals = selectivities.map(|(_, values)| values.iter().sum::<f64>());
    let (least, most) = totals.fold((f64::INFINITY, 0.0), |(least, most), total| (total.min(least), total.max(most)));
    if most > UNEVEN_SELECTIVITY * least && !model.contains_key("f_ages") {
        findings.warn(
            "The resampled years differ in their level of selectivity, so the same F fishes harder in some than in \
             others. Set `model.f_ages` to scale each year by itself.",
        );
    }
    let as_table = |(year, by_key): &(i64, Vec<(&str, Vec<f64>)>)| {
        let by_key: Table = by_key.iter().map(|(key, values)| (key.to_string(), values.clone().into())).collect();
        Value::Table(Table::from_iter([("year".into(), (*year).into()), ("by_key".into(), by_key.into())]))
    };
    Ok(years.iter().map(as_table).collect())
}
