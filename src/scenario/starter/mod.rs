//! A first scenario for a data file: the model that suits what it holds, and policies to compare.

mod assessment;
mod mend;
mod salmon;
mod text;

use super::layers::{Layers, visit_paths};
use super::{Cell, Scenario, System, YearlySystem, tree};
use crate::Error;
use crate::data::{Assessed, Contents, DataKeys};
use crate::keys::{At, Checked, Invalid, Table, Value, read};
use crate::numeric::round_to_digits;
use salmon::BroodTable;
use std::path::Path;
use text::Remark;

/// Typical of the scatter around a spawner-recruit curve.
const ASSUMED_SD: f64 = 0.5;
/// A model is given in full by one key of each group.
const PARAMETERS: [&[&str]; 2] =
    [&["r", "log_alpha", "productivity", "alpha"], &["k", "beta", "breakpoint", "max_recruits"]];

/// ICES's usual step from Blim to Bpa, and so to the trigger.
const TRIGGER_OVER_LIMIT: f64 = 1.4;

/// What a template needs from the fit.
#[derive(Clone, Copy)]
struct Found {
    unfished: f64,
    /// Of a hockey stick.
    breakpoint: Option<f64>,
    /// Of the residuals.
    rho: f64,
}

impl Found {
    /// Stands in until the fit has been made.
    const NOT_YET: Self = Self { unfished: 1.0, breakpoint: None, rho: 0.0 };
}

#[derive(Clone)]
pub struct Starter {
    template: &'static str,
    /// The file's name.
    name: String,
    /// The dotted key whose table names the file.
    holder: &'static str,
    /// What the file and the user call for, beyond the template.
    chosen: Table,
    given: Table,
    remarks: Vec<Remark>,
    is_fitted: bool,
    broods: Option<BroodTable>,
}

impl Starter {
    /// `assignments` are `KEY=VALUE`. Those under `data` say how to read the file, whatever it holds.
    pub fn new(file: &Path, assignments: &[String]) -> Result<Self, Error> {
        let file =
            file.to_str().ok_or_else(|| Error::input("the data file's name is not Unicode").help("rename it"))?;
        let mut given = settings(assignments)?;
        let mut data = Table::from_iter([("file".to_string(), Value::from(file))]);
        data.extend(tree::section(&given, "data").map_err(refusal)?.into_owned());
        given.remove("data");
        let mut starter = Self {
            template: include_str!("broods.toml"),
            name: Path::new(file).file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " "),
            holder: "data",
            chosen: Table::new(),
            given,
            remarks: Vec::new(),
            is_fitted: true,
            broods: None,
        };
        let keys: DataKeys = read(&data.clone().into()).at("data").map_err(refusal)?;
        let contents = starter.contents(&keys).at("data").map_err(refusal)?;
        if contents == Contents::DailyCounts {
            return Err(Error::input(format!(
                "{} holds daily counts, which time a season but give no curve",
                starter.name
            ))
            .help(format!(
                "run `fishwheel init daily`, and in daily.toml write `counts = {{ file = {} }}` and `periods = 30` \
                     in place of `run_fractions`",
                Value::from(file)
            )));
        }
        starter.choose(contents, &keys, data).map_err(refusal)?;
        Ok(starter)
    }

    fn model_key(&self, key: &str) -> Option<&Value> {
        tree::get(&self.given, &["model", key])
    }

    fn kind(&self) -> Option<&str> {
        self.model_key("kind").and_then(Value::as_str)
    }

    /// What the file holds, read as the kind of model needs it if the user has named one.
    fn contents(&self, keys: &DataKeys) -> Checked<Contents> {
        Ok(match (Contents::of(keys), self.kind()) {
            (Ok(draws @ Contents::Draws(_)), _) => draws,
            (_, Some("production")) => Contents::as_catches(keys)?,
            (Ok(Contents::Catches(_)), Some(_)) => Contents::Broods,
            (contents, _) => contents?,
        })
    }

    fn set(&mut self, path: &'static str, value: impl Into<Value>, remark: &str) {
        let over = tree::single(&self.chosen, &tree::split_path(path), value.into());
        tree::overlay("", &mut self.chosen, &over);
        if !remark.is_empty() && tree::get(&self.given, &tree::split_path(path)).is_none() {
            self.remarks.push((path, remark.into()));
        }
    }

    fn choose(&mut self, contents: Contents, keys: &DataKeys, data: Table) -> Checked<()> {
        let is_given = |group: &&[&str]| group.iter().any(|key| self.model_key(key).is_some());
        let has_parameters = PARAMETERS.iter().all(is_given)
            || ["recruits", "parameters"].iter().any(|key| self.model_key(key).is_some());
        if contents == Contents::Schedules && !has_parameters && Assessed::is_in(keys) {
            return self.choose_for_assessment(keys, data);
        }
        let is_production = matches!(contents, Contents::Catches(_) | Contents::Draws(None));
        let has_ages = self.kind() == Some("age") || contents == Contents::Schedules;
        self.holder = match contents {
            Contents::Draws(_) => "prior.draws",
            Contents::Schedules => "model.schedules",
            _ => "data",
        };
        self.is_fitted = self.holder == "data" && (!has_parameters || self.given.contains_key("fit"));
        self.set(self.holder, data, "");
        if is_production {
            self.template = include_str!("catches.toml");
        } else if has_ages {
            self.template = include_str!("ages.toml");
        }
        match contents {
            Contents::Schedules if !has_parameters => return Err(no_recruitment(&self.name, keys)),
            Contents::Catches(Some(biomass)) => {
                self.set("data.columns.index", biomass, "");
                self.remarks.push((
                    "data.columns",
                    "an assessment's biomass stands in for an index, so the fit only mimics that assessment".into(),
                ));
            }
            Contents::Draws(Some(curve)) => {
                let remark = "draws state no units, so one recruit is taken to become one spawner; for a curve of \
                              numbers against biomass every rate is then wrong, and `model.kind` must be \"age\"";
                self.set("model.curve", curve, if self.kind().is_none() { remark } else { "" })
            }
            // A fault in the table shows when the scenario is checked, with its place.
            Contents::Broods if !has_ages && self.kind().is_none_or(|kind| kind == "stock_recruit") => {
                self.choose_for_broods(keys)
            }
            _ => {}
        }
        if has_ages
            && self.holder != "model.schedules"
            && ["schedules", "weight"].iter().all(|key| self.model_key(key).is_none())
        {
            return Err(Invalid::new("an age model needs the weight, maturity, mortality and selectivity at each age")
                .help("name a table of them with `model.schedules.file = \"...\"`"));
        }
        if !self.is_fitted && !is_production {
            let noise = Table::from_iter([("sd".to_string(), ASSUMED_SD.into())]);
            self.set("noise.process", noise, "this is an assumption, so put in your own");
        }
        Ok(())
    }

    fn text(&self, Found { unfished, breakpoint, rho }: Found) -> Result<String, Error> {
        let share = |share: f64| round_to_digits(share * unfished, 2);
        let given_limit = tree::get(&self.given, &["metrics", "limit"]).and_then(|limit| read(limit).ok());
        let blim = given_limit.or(breakpoint.map(|level| round_to_digits(level, 3))).unwrap_or(share(0.2));
        let numbers = [
            // No goal above the unfished stock can be best.
            ("@LARGEST@", share(1.0)),
            ("@LIMIT@", share(0.2)),
            ("@CAP@", share(4.0)),
            ("@BLIM@", blim),
            ("@TRIGGER@", round_to_digits(TRIGGER_OVER_LIMIT * blim, 3)),
            ("@RHO@", round_to_digits(rho, 2)),
        ];
        let template = numbers
            .iter()
            .fold(self.template.to_string(), |text, (mark, number)| text.replace(mark, &format!("{number:?}")));
        let template = template.replace("@NAME@", &self.name);
        let defaults: Table = template.parse().map_err(Error::failed)?;
        let mut scenario = defaults.clone();
        tree::overlay("", &mut scenario, &self.chosen);
        if !self.is_fitted {
            scenario.retain(|section, _| !["data", "fit"].contains(&section));
            if let Some(Value::Table(model)) =
                scenario.get_mut("model").filter(|model| model["kind"].as_str() == Some("stock_recruit"))
            {
                model.insert("initial".into(), share(1.0).into());
            }
        }
        tree::overlay("", &mut scenario, &self.given);
        Ok(text::write(&template, &defaults, &scenario, &self.remarks))
    }

    /// What a scenario's first world is like, if the scenario is valid.
    fn check(&self, text: String, path: &Path) -> Result<Found, Error> {
        let cell = first_cell(text, path, |invalid| self.options(invalid, path))?;
        let System::Yearly(YearlySystem { simulator, .. }) = cell.system else { return Ok(Found::NOT_YET) };
        let size = simulator.worlds[0].reference_point("unfished_spawners");
        let fitted = |name: &str| cell.backgrounds[0].1.findings.value(name).filter(|value| value.is_finite());
        Ok(Found {
            unfished: if size.is_normal() { size } else { Found::NOT_YET.unfished },
            breakpoint: fitted("fit.breakpoint"),
            rho: fitted("fit.rho").unwrap_or(0.0),
        })
    }

    /// The text of the scenario, which is valid as it stands, and a sentence on each choice that was made for the user.
    /// `path` is where it will be written.
    pub fn write_up(&self, path: &Path) -> Result<(String, Vec<String>), Error> {
        let Some(review) = self.as_review() else { return self.checked(path) };
        if self.asks_for_bayes() {
            return review.checked(path);
        }
        // Data that least squares cannot fit would leave the answer to the prior.
        let (text, mut remarks) = self.checked(path)?;
        review.checked(path).or_else(|_| {
            remarks.push("The fit is by least squares. `--set fit.method=bayes` says why it is not Bayesian.".into());
            Ok((text, remarks))
        })
    }

    fn checked(&self, path: &Path) -> Result<(String, Vec<String>), Error> {
        let found = match self.check(self.text(Found::NOT_YET)?, path) {
            Ok(found) => found,
            Err(error) => {
                let other = self.with_free_start().or_else(|| self.without_history());
                return other.and_then(|other| other.checked(path).ok()).ok_or(error);
            }
        };
        let mut remarks: Vec<String> = self.remarks.iter().map(|(key, remark)| format!("`{key}`: {remark}.")).collect();
        if !self.is_fitted && self.holder == "data" {
            remarks.push(format!("As the model's parameters are given, it is not fitted to {}.", self.name));
        }
        Ok((self.text(found)?, remarks))
    }

    /// The same study without the assumption of an unfished start, if it makes that one by default.
    fn with_free_start(&self) -> Option<Self> {
        let says =
            |tree: &Table| ["estimate_initial", "method"].iter().any(|key| tree::get(tree, &["fit", key]).is_some());
        if self.template != include_str!("catches.toml") || !self.is_fitted || says(&self.given) || says(&self.chosen) {
            return None;
        }
        let mut other = self.clone();
        other.set("fit.estimate_initial", true, "the data do not fit a stock that was unfished in their first year");
        Some(other)
    }
}

/// `options` words the mend of a fault.
fn first_cell(text: String, path: &Path, options: impl Fn(&Invalid) -> String) -> Result<Cell, Error> {
    let draft = Scenario::from_layers(Layers::from_text(path, text)?, path)?;
    Cell::build(draft.sweep.tree(0), draft.cells(), &draft.files)
        .map_err(|invalid| draft.explain(0, &invalid).help(options(&invalid)))
}

/// The assignments as one tree. Tables merge, and a path stays relative to this folder, where the scenario goes.
fn settings(assignments: &[String]) -> Result<Table, Error> {
    let mut given = Table::new();
    for assignment in assignments {
        let mut layers = Layers::default();
        layers.add_assignment(assignment)?;
        tree::overlay("", &mut given, &layers.merged()?);
    }
    if let Ok(here) = std::env::current_dir().and_then(|here| here.canonicalize()) {
        visit_paths(&mut given, &mut |file| {
            if let Some(relative) = Path::new(file).strip_prefix(&here).ok().and_then(Path::to_str) {
                *file = relative.into();
            }
        });
    }
    Ok(given)
}

fn refusal(invalid: Invalid) -> Error {
    invalid.help.iter().fold(Error::input(&invalid.cause), Error::help).help(mend::as_options(&invalid, "data"))
}

fn no_recruitment(name: &str, keys: &DataKeys) -> Invalid {
    Invalid::new(format!("{name} holds an age model's schedules, which give no curve of recruitment")).help(format!(
        "give `--data` a table of spawners and recruits, with `model.kind = \"age\"` and `model.schedules.file = {}`; or \
         keep this file and state a Ricker curve with `model.productivity = ...` and `model.beta = ...`",
        Value::from(keys.file.as_str())
    ))
}
