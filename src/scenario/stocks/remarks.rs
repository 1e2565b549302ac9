//! Several stocks' findings as one fishery's.

use crate::findings::Findings;
use crate::keys::quoted_list;
use indexmap::IndexMap;

/// Each number takes its stock's name after a dot. Each sentence is said once, after the stocks that it is about.
pub fn of_each(stocks: Vec<(&str, Findings)>) -> Findings {
    let (mut all, mut said) = (Findings::default(), IndexMap::<_, (_, Vec<&str>)>::new());
    for (stock, Findings { quantities, notes }) in &stocks {
        quantities.iter().for_each(|own| all.estimate(format!("{}.{stock}", own.name), own.value, own.se));
        for (kind, text) in notes {
            let (_, about) = said.entry(text).or_insert((*kind, Vec::new()));
            about.extend((about.last() != Some(stock)).then_some(*stock));
        }
    }
    for (text, (kind, about)) in said {
        let whose = if about.len() == stocks.len() { "Every stock".into() } else { quoted_list(&about, "and") };
        all.notes.push((kind, format!("{whose}: {text}")));
    }
    all
}
