//! Text, numbers and tables as HTML.

use crate::numeric::{show, show_count, show_digits};
use maud::{Markup, html};

/// Text in which `backticked` words are code. A backtick without a partner stays as it is.
pub fn prose(text: &str) -> Markup {
    let pieces: Vec<&str> = text.split('`').collect();
    html! {
        @for (place, piece) in pieces.iter().enumerate() {
            @if place % 2 == 0 { (piece) } @else if place + 1 < pieces.len() { code { (piece) } } @else { "`" (piece) }
        }
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", show_count(count as u64), if count == 1 { "" } else { "s" })
}

/// A value over its standard error, or a dash where it is undefined.
pub fn estimate(value: Option<f64>, se: Option<f64>, is_share: bool) -> Markup {
    let Some(value) = value else { return html! { "–" } };
    // An error this small is rounding.
    let se = se.filter(|se| *se > 1e-12 * value.abs());
    html! {
        @if is_share { (show_digits(100.0 * value, 3)) "%" } @else { (show(value)) }
        @if let Some(se) = se { small { "± " (show_digits(if is_share { 100.0 * se } else { se }, 2)) } }
    }
}

/// One row of a table: the cells that say what it is about, then its numbers.
pub struct Line {
    pub names: Vec<Markup>,
    pub values: Vec<Markup>,
}

/// `None` without lines.
pub fn table(names: &[&str], headers: &[Markup], lines: &[Line]) -> Option<Markup> {
    (!lines.is_empty()).then(|| {
        html! {
            div.scroll tabindex="0" { table {
                thead { tr {
                    @for name in names { th.name scope="col" { (name) } }
                    @for header in headers { th scope="col" { (header) } }
                } }
                tbody { @for line in lines { tr {
                    @for name in &line.names { th scope="row" { (name) } }
                    @for value in &line.values { td { (value) } }
                } } }
            } }
        }
    })
}

/// Large figures under a sentence on how to read them. `None` without figures.
pub fn figures(guide: &str, figures: impl IntoIterator<Item = Option<Markup>>) -> Option<Markup> {
    grid("figures", guide, figures)
}

/// As [`figures`], for small ones that repeat.
pub fn panels(guide: &str, figures: impl IntoIterator<Item = Option<Markup>>) -> Option<Markup> {
    grid("panels", guide, figures)
}

fn grid(class: &str, guide: &str, figures: impl IntoIterator<Item = Option<Markup>>) -> Option<Markup> {
    let figures = joined(figures)?;
    Some(html! { @if !guide.is_empty() { p.aside { (prose(guide)) } } div class=(class) { (figures) } })
}

/// The parts that exist, or `None` if none does.
pub fn joined(parts: impl IntoIterator<Item = Option<Markup>>) -> Option<Markup> {
    let whole = html! { @for part in parts.into_iter().flatten() { (part) } };
    (!whole.0.is_empty()).then_some(whole)
}

/// Content that is closed on a screen and open in print.
pub fn folded(title: &str, content: Option<Markup>) -> Option<Markup> {
    content.map(|content| html! { details { summary { (prose(title)) } (content) } })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prose_is_escaped_inside_and_outside_code() {
        assert_eq!(prose("<b> `a<1` & `rest").0, "&lt;b&gt; <code>a&lt;1</code> &amp; `rest");
    }
}
