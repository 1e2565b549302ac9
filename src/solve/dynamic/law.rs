//! A solved policy: a table of catches that is interpolated in the simulator.

use super::grid::{Fineness, Layout};
use super::{Context, Problem};
use crate::findings::{Failure, Findings};
use crate::model::{Control, World};
use crate::numeric::{LANES, Lanes, locate, ratio, show, show_digits};
use crate::policy::{Fault, Learning, Policy, Rule, Seen, Truth};
use crate::random::{Block, Streams};
use crate::simulate::yearly::Yearly;
use crate::simulate::{Detail, Simulator};
use std::sync::Arc;

pub(super) struct Law {
    pub context: Arc<dyn Context>,
    pub layout: Layout,
    /// For each year of a finite horizon, or once: the catch in every state.
    pub catches: Vec<Vec<f64>>,
    pub values: Vec<f64>,
}

impl Law {
    pub fn states(&self) -> usize {
        self.values.len()
    }

    /// The control law, without the tail of tiny stocks. Context axes are thinned evenly until it has about `most_rows`
    /// rows.
    pub fn table(&self, most_rows: usize) -> LawTable {
        let (layout, mut table) = (&self.layout, LawTable::default());
        let lengths: Vec<usize> =
            [layout.layers()].into_iter().chain(layout.context.iter().map(|axis| axis.len())).collect();
        let stocks = &layout.stocks;
        let levels: Vec<usize> = (0..stocks.len()).filter(|at| !stocks.is_logarithmic_at(stocks[*at])).collect();
        for row in thinned(&lengths, most_rows / levels.len()) {
            let mut columns = self.context.columns(&layout.point(row % layout.contexts()));
            if let Some(rates) = layout.rates.as_ref().filter(|_| layout.has_layers) {
                columns.push(("last_rate".into(), rates.get(row / layout.contexts()).copied().unwrap_or(f64::NAN)));
            }
            table.context.resize(columns.len(), Default::default());
            for (column, (name, value)) in table.context.iter_mut().zip(columns) {
                column.0 = name;
                column.1.extend(levels.iter().map(|_| value));
            }
            for level in &levels {
                table.stock.push(stocks[*level]);
                table.catch.push(self.catches[0][row * stocks.len() + level]);
                table.value.push(self.values[row * stocks.len() + level]);
            }
        }
        table
    }

    /// Where a stock lies for its catch, which is in proportion to a tiny stock although its value is not.
    #[inline]
    pub fn level(&self, stock: f64) -> (usize, f64) {
        let stocks = &self.layout.stocks;
        if stocks.is_logarithmic_at(stock) { locate(stocks, stock) } else { stocks.locate(stock) }
    }

    /// The catch in one row. Above the grid it keeps the slope that it had near the top.
    #[inline]
    pub fn catch(&self, row: &[f64], stock: f64, (low, share): (usize, f64)) -> f64 {
        let stocks = &self.layout.stocks;
        if stock <= stocks.last() {
            return row[low] + share * (row[low + 1] - row[low]);
        }
        let (last, earlier) = (stocks.len() - 1, (stocks.len() - 1) * 19 / 20);
        row[last]
            + ((row[last] - row[earlier]) / (stocks[last] - stocks[earlier])).clamp(0.0, 1.0) * (stock - stocks[last])
    }
}

/// The first year's decision in states of the grid, as columns.
#[derive(Default)]
pub struct LawTable {
    /// The place of the hypothesis that the policy knows to be true, if it knows.
    pub world: Option<usize>,
    pub stock: Vec<f64>,
    pub context: Vec<(String, Vec<f64>)>,
    pub catch: Vec<f64>,
    pub value: Vec<f64>,
}

#[derive(Clone)]
pub struct Solution {
    /// One, or one for each hypothesis.
    laws: Arc<[Law]>,
    pub findings: Findings,
    words: String,
    /// Whether each year has a law of its own.
    counts_down: bool,
}

impl Solution {
    pub(super) fn new(problem: &Problem, laws: Vec<Law>, mut findings: Findings) -> Result<Self, Failure> {
        let span = match problem.settings.horizon {
            Some(horizon) => format!("over {horizon} years"),
            None if problem.is_long_run() => "in the long run".into(),
            None => "for all years to come".into(),
        };
        let knowledge = match problem.settings.learning {
            Learning::None => "",
            Learning::Passive => ", under a belief that it updates but does not plan to improve",
            Learning::Active => ", counting what each year will teach",
            Learning::Clairvoyant => ", knowing the truth",
        };
        let solution = Self {
            laws: laws.into(),
            findings: Findings::default(),
            words: format!("The best for the solver's model {span}{knowledge}."),
            counts_down: false,
        };
        if problem.settings.learning == Learning::Passive {
            findings.assume("Its `value` is what it would earn if its belief never changed. The simulation shows what it does earn.");
        }
        solution.check_reach(problem, &mut findings)?;
        Ok(Self { findings, ..solution })
    }

    pub fn bytes(&self) -> usize {
        self.laws.iter().map(|law| 8 * law.states() * (law.catches.len() + 1)).sum()
    }

    /// The rule for a run of that many years. One that outlasts the horizon always uses the first year's law.
    pub fn rule(&self, years: usize) -> Arc<dyn Rule> {
        Arc::new(Self { counts_down: years <= self.laws[0].catches.len(), ..self.clone() })
    }

    pub fn tables(&self, most_rows: usize) -> Vec<LawTable> {
        let table = |(world, law): (usize, &Law)| LawTable {
            world: (self.laws.len() > 1).then_some(world),
            ..law.table(most_rows)
        };
        self.laws.iter().enumerate().map(table).collect()
    }

    pub fn save(&self) -> Option<Vec<u8>> {
        let laws: Vec<_> = self.laws.iter().map(|law| (&law.catches, &law.values)).collect();
        postcard::to_stdvec(&(laws, &self.findings, &self.words)).ok()
    }

    /// From what [`Self::save`] gave for this problem.
    pub fn restore(problem: &Problem, bytes: &[u8]) -> Option<Self> {
        let (saved, findings, words): (Vec<_>, _, _) = postcard::from_bytes(bytes).ok()?;
        let law = |(part, (catches, values)): (&Problem, _)| {
            let context = part.context().ok()?;
            Some(Law { layout: Layout::new(part, &*context, Fineness::Full), context, catches, values })
        };
        let laws = problem.parts().iter().zip(saved).map(law).collect::<Option<_>>()?;
        Some(Self { laws, findings, words, counts_down: false })
    }

    /// Plays the policy briefly with perfect information and control, and warns if the stock is often above the grid.
    fn check_reach(&self, problem: &Problem, findings: &mut Findings) -> Result<(), Failure> {
        let worlds = problem
            .worlds
            .iter()
            .map(|world| World { noise: world.noise.of_nature_alone(), ..world.clone() })
            .collect();
        let years = problem.settings.horizon.map_or(50, |horizon| horizon.min(50));
        let pilot = Yearly::plain(worlds, problem.objective.clone(), years);
        let policy = Policy { rule: self.rule(years), limits: problem.limits.clone() };
        let (mut share, mut lowest_top) = (0.0, f64::INFINITY);
        for (world, weight) in pilot.weights().into_iter().enumerate() {
            let top = self.law(world).layout.stocks.last();
            let played = pilot.play(
                world,
                &pilot.draw(world, Streams::new(0).for_search(0), Block::new(0, LANES)),
                &policy,
                Detail::Paths,
            )?;
            let above = played.paths[0].values.iter().flatten().filter(|stock| **stock > top * (1.0 + 1e-9)).count();
            share += weight * above as f64 / (years * LANES) as f64;
            lowest_top = if above > 0 { lowest_top.min(top) } else { lowest_top };
        }
        findings.number("share_above_grid", share);
        if share > 0.01 {
            findings.warn(format!(
                "The stock is above the solver's grid, which ends at {}, in about {}% of years. The policy is extrapolated there; widen `grid.stock`.",
                show(lowest_top),
                show_digits(100.0 * share, 2)
            ));
        }
        Ok(())
    }

    fn law(&self, world: usize) -> &Law {
        &self.laws[world.min(self.laws.len() - 1)]
    }
}

/// The indices of a grid with these lengths, keeping fewer levels of the longest axes until at most `most` are left.
fn thinned(lengths: &[usize], most: usize) -> Vec<usize> {
    let mut kept = lengths.to_vec();
    while kept.iter().product::<usize>() > most {
        let Some(longest) = kept.iter_mut().filter(|count| **count > 2).max() else { break };
        *longest = longest.div_ceil(2);
    }
    lengths.iter().zip(kept).fold(vec![0], |indices, (length, kept)| {
        let levels =
            move |index: usize| (0..kept).map(move |level| index * length + level * (length - 1) / (kept - 1).max(1));
        indices.into_iter().flat_map(levels).collect()
    })
}

impl Rule for Solution {
    fn control(&self) -> Control {
        Control::Rate
    }

    fn decide(&self, seen: &Seen, truth: &Truth, memory: &mut [Lanes], rate: &mut Lanes) -> Result<(), Fault> {
        let law = self.law(truth.world);
        let (layout, catches) =
            (&law.layout, &law.catches[if self.counts_down { seen.year.min(law.catches.len() - 1) } else { 0 }]);
        let place = law.context.track(seen, truth, memory);
        let mut corners = vec![(0, 1.0)];
        for (lane, (rate, stock)) in rate.iter_mut().zip(seen.stock().0).enumerate() {
            if layout.has_layers || !place.is_empty() {
                layout.corners(seen.last_decision[lane], place.iter().map(|axis| axis[lane]), &mut corners);
            }
            let level = law.level(stock);
            let catch = corners
                .iter()
                .map(|(row, weight)| weight * law.catch(&catches[row * layout.stocks.len()..], stock, level));
            *rate = ratio(catch.sum::<f64>(), stock).clamp(0.0, 1.0);
        }
        Ok(())
    }

    fn start(&self, truth: &Truth) -> Vec<Lanes> {
        self.law(truth.world).context.memory().into_iter().map(|(_, value)| Lanes::splat(value)).collect()
    }

    fn memory_names(&self) -> Vec<String> {
        self.laws[0].context.memory().into_iter().map(|(name, _)| name).filter(|name| !name.is_empty()).collect()
    }

    fn needs_details(&self) -> bool {
        self.laws.iter().any(|law| !law.layout.context.is_empty())
    }

    fn in_words(&self) -> String {
        self.words.clone()
    }
}
