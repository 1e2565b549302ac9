//! The sentences that open a review of an escapement goal, in the report and in the terminal.

use crate::numeric::{show, show_digits};
use crate::output::{Row, TableId};
use crate::report::digest::{ALL, Run, StockNames, grouped};
use crate::report::markup::{joined, prose};
use maud::{Markup, html};

/// With more hypotheses, only the whole is put in words.
const MOST_HYPOTHESES: usize = 4;

pub fn opening(run: &Run) -> Option<Markup> {
    joined(run.detailed().iter().map(|cell| {
        let rows: Vec<Row> = cell.rows(TableId::Quantities).collect();
        let is_managed = cell.rows(TableId::Policies).next().is_some();
        let sentences = goal_in_words(&rows, is_managed, run.manifest.unit.as_deref());
        let (first, others) = sentences.split_first()?;
        Some(html! {
            p.headline[cell.index == 0] { @if run.manifest.cells > 1 { strong { (cell.title()) ". " } } (prose(first)) }
            @for sentence in others { p { (prose(sentence)) } }
        })
    }))
}

/// From one cell's quantities: a paragraph on the whole, and one on each hypothesis. A cell that compares policies
/// has them only if it also asks for a goal, or has several stocks.
pub fn goal_in_words(quantities: &[Row], is_managed: bool, unit: Option<&str>) -> Vec<String> {
    let stocks = StockNames::of(quantities.iter().copied());
    let is_own = |row: &Row| row.text("policy").is_empty() && stocks.split(row.text("name")).is_none();
    let mut hypotheses = grouped(quantities.iter().copied().filter(is_own), "hypothesis");
    hypotheses.sort_by(|first, _, second, _| (*first != ALL).cmp(&(*second != ALL)));
    let count = hypotheses.len();
    let paragraph = |(hypothesis, rows): (&&str, &Vec<Row>)| {
        let numbers = Numbers { rows, unit: unit.map_or(String::new(), |unit| format!(" {unit}")) };
        let is_asked = ["reference.probability", "model.separate_msy"].iter().any(|name| numbers.get(name).is_some());
        let text = numbers.in_words().filter(|_| is_asked || !is_managed)?;
        Some(match (*hypothesis, count) {
            (ALL, 1) => text,
            (ALL, _) => format!("Over all the hypotheses, by their weights: {text}"),
            (name, _) => format!("If `{name}` is true: {text}"),
        })
    };
    hypotheses.iter().take(if count > MOST_HYPOTHESES + 1 { 1 } else { count }).filter_map(paragraph).collect()
}

struct Numbers<'a> {
    rows: &'a [Row<'a>],
    unit: String,
}

fn percent(share: f64) -> String {
    format!("{}%", show_digits(100.0 * share, 3))
}

impl Numbers<'_> {
    fn get(&self, name: &str) -> Option<f64> {
        self.rows.iter().find(|row| row.text("name") == name)?.number("value")
    }

    /// The median over the draws, or else the nominal value.
    fn point(&self, name: &str) -> Option<f64> {
        self.get(&format!("model.{name}.q50")).or_else(|| self.get(&format!("model.{name}")))
    }

    fn interval(&self, name: &str) -> Option<String> {
        let [low, high] = ["q025", "q975"].map(|level| self.get(&format!("model.{name}.{level}")).map(show));
        low.zip(high).filter(|(low, high)| low != high).map(|(low, high)| format!("{low} to {high}"))
    }

    fn in_words(&self) -> Option<String> {
        let sentences = match self.get("model.separate_msy") {
            Some(separate) => [Some(self.common_rate(separate)?), self.basis()].to_vec(),
            None => [Some(self.maximum_yield()?), self.goal(), self.basis(), self.without_smsy()].to_vec(),
        };
        Some(sentences.into_iter().flatten().collect::<Vec<_>>().join(" "))
    }

    fn maximum_yield(&self) -> Option<String> {
        let (smsy, msy, unit) = (show(self.point("smsy")?), show(self.point("msy")?), &self.unit);
        let of_smsy = self.interval("smsy").map_or(String::new(), |range| format!(", with a 95% interval of {range}"));
        let of_msy = self.interval("msy").map_or(String::new(), |range| format!(" ({range})"));
        let rate = self.point("umsy").map_or(String::new(), |rate| format!(", at a harvest rate of {}", percent(rate)));
        Some(format!("Smsy is {smsy}{unit}{of_smsy}. MSY is {msy}{of_msy}{rate}."))
    }

    fn range(&self, share: u8) -> Option<String> {
        let [lower, upper] = ["lower", "upper"].map(|end| self.get(&format!("goal.{share}.{end}")).map(show));
        Some(format!("{} to {}{}", lower?, upper?, self.unit))
    }

    fn goal(&self) -> Option<String> {
        let (chance, peak) = (percent(self.get("reference.probability")?), self.get("goal.90.peak")?);
        if let Some(range) = self.range(90) {
            return Some(match self.get("model.smsy.q50") {
                Some(_) => format!("The goal range is {range}, where the chance of 90% of MSY is at least {chance}."),
                None => format!("The goal range is {range}, which yields at least 90% of MSY."),
            });
        }
        let lesser = [80, 70].into_iter().find_map(|share| Some((share, self.range(share)?)));
        let lesser = lesser.map(|(share, range)| format!(" For {share}% of MSY, the range is {range}."));
        // Rounded down, so that it never seems to reach the level.
        Some(format!(
            "There is no goal range for 90% of MSY: its chance peaks at {}, short of {chance}.{}",
            percent((1000.0 * peak).floor() / 1000.0),
            lesser.unwrap_or_default()
        ))
    }

    fn basis(&self) -> Option<String> {
        let statistic = if self.get("reference.is_mean")? == 1.0 { "mean" } else { "median" };
        Some(format!("These are for the {statistic} curve."))
    }

    fn without_smsy(&self) -> Option<String> {
        let share = self.get("reference.draws_without_smsy")? / self.get("reference.draws")?;
        (share > 0.0).then(|| format!("The intervals leave out the {} of draws that have no Smsy.", percent(share)))
    }

    fn common_rate(&self, separate: f64) -> Option<String> {
        let [rate, msy, overfished, lost] =
            ["umsy", "msy", "overfished", "lost"].map(|name| self.get(&format!("model.{name}")));
        let overfished = overfished?;
        Some(format!(
            "The best common harvest rate is {}. Without noise it yields {}{}, against {} if each stock were fished by \
             itself. It overfishes {overfished} stock{}{}.",
            percent(rate?),
            show(msy?),
            self.unit,
            show(separate),
            if overfished == 1.0 { "" } else { "s" },
            lost.filter(|lost| *lost > 0.0).map_or(String::new(), |lost| format!(", of which it loses {lost}"))
        ))
    }
}
