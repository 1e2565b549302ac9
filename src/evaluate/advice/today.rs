//! What is known today: the flags of `advise`, and the scenario's history where they are silent.

use crate::Error;
use crate::model::{Structure, World};
use crate::numeric::ratio;
use crate::scenario::{EARLIEST_DATE, YearlySystem};
use crate::simulate::yearly::{History, Situation, spawners_per_stock};

#[derive(Clone, Default)]
pub struct Today {
    pub stock: Option<f64>,
    pub index: Option<f64>,
    /// Earlier values, latest last: of the index or the stock if one is given, and else of the spawners.
    pub history: Option<Vec<f64>>,
    pub situation: Situation<'static>,
}

/// The same in the terms of one hypothesis.
pub struct Known {
    pub stock: f64,
    pub history: History,
    /// How far from the history's end `stock` was taken, or 0 if it follows the history.
    pub lag: usize,
}

impl Today {
    /// With the year counted from 0, where it was given as the tables number it.
    pub fn in_plan(&self, system: &YearlySystem) -> Result<Self, Error> {
        let (first, year, mut today) = (system.first_year, self.situation.year as i64, self.clone());
        if first >= EARLIEST_DATE && year >= EARLIEST_DATE {
            today.situation.year = usize::try_from(year - first).map_err(|_| {
                Error::input(format!("`--year {year}` is before the plan starts, in {first}"))
                    .help("give a later year, or change `simulation.first_year`")
            })?;
        }
        Ok(today)
    }

    /// The first flag that is given and means nothing without the stock.
    pub fn yearly_flag(&self) -> Option<&'static str> {
        let Situation { prerecruits, spawners, last_catch, last_quota, last_rate, .. } = self.situation;
        let flags = [
            ("--prerecruits", prerecruits),
            ("--spawners", spawners),
            ("--last-catch", last_catch),
            ("--last-quota", last_quota),
            ("--last-rate", last_rate),
        ];
        flags.into_iter().find_map(|(flag, value)| value.map(|_| flag))
    }

    /// `None` if nothing says how large the stock is. `written` is the scenario's history.
    pub fn under(&self, world: &World, written: &History) -> Option<Known> {
        let (q, spawners) = (world.model.catchability(), self.situation.spawners);
        let has_ages = matches!(world.model.structure(), Structure::Ages(_));
        let stock_of = |spawners: f64| has_ages.then(|| ratio(spawners, spawners_per_stock(world)));
        // A count that is given follows those of the history.
        let mut history = History { counts_late: written.counts_late && spawners.is_none(), ..written.clone() };
        if let Some(earlier) = &self.history {
            history = History::default();
            match (self.index, self.stock) {
                (Some(_), _) => history.stock = earlier.iter().map(|index| index / q).collect(),
                (_, Some(_)) => history.stock = earlier.clone(),
                _ => history.spawners = earlier.clone(),
            }
        }
        if let Some(given) = self.stock.or(self.index.map(|index| index / q)).map(Some).or(spawners.map(stock_of)) {
            return Some(Known { stock: given?, history, lag: 0 });
        }
        // Last year's value can stand for a stock that carries over, but one year's run says nothing of the next.
        let is_renewed = world.each_stock().iter().any(|stock| stock.model.structure() == Structure::Recruits);
        if self.situation.year > 0 || (is_renewed && world.noise.lag == 0) {
            return None;
        }
        let lag = world.noise.lag.max(1);
        let arrived = |series: &[f64]| Some(series[series.len().checked_sub(lag)?]);
        let stock = arrived(&history.stock).or_else(|| stock_of(arrived(&history.spawners)?))?;
        Some(Known { stock, history, lag })
    }
}

impl Known {
    pub fn situation(&self, today: &Today) -> Situation<'_> {
        Situation { history: Some(&self.history), lag: self.lag, ..today.situation }
    }
}
