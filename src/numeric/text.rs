//! Numbers as people read them.

/// The nearest number with that many significant digits.
pub fn round_to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.0$e}", digits - 1).parse().unwrap_or(value)
}

/// Four significant digits.
pub fn show(value: f64) -> String {
    show_digits(value, 4)
}

/// That many significant digits, with thousands separated and an exponent only for extreme sizes.
pub fn show_digits(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let rounded = round_to_digits(value, digits);
    match rounded.abs() {
        size if (1e-4..1e4).contains(&size) || !size.is_finite() => rounded.to_string(),
        size if (1e4..1e12).contains(&size) => {
            let text = size.to_string();
            let fraction = text.find('.').map_or("", |dot| &text[dot..]);
            format!("{}{}{fraction}", if rounded < 0.0 { "-" } else { "" }, show_count(size as u64))
        }
        _ => format!("{rounded:e}"),
    }
}

/// A whole number with thousands separated.
pub fn show_count(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", show_count(thousands), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_four_digits_at_any_scale() {
        let shown = [-0.0, 0.123_456, 1975.0, -709_257.4, 8.04e-7, 3e15].map(show);
        assert_eq!(shown, ["0", "0.1235", "1975", "-709,300", "8.04e-7", "3e15"]);
        assert_eq!(show_digits(12_345.678, 7), "12,345.68");
    }
}
