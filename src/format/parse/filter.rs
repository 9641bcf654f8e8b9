//! Testing a value against a condition of `--where`.

use super::cell::Cell;
use super::number;
use crate::error::quoted;
use crate::format::condition::Condition;
use crate::graph::Weight;

/// A condition whose value has been parsed.
#[derive(Clone, Debug)]
pub(crate) struct Filter {
    condition: Condition,
    /// The value, if it is to be compared as a number.
    number: Option<Weight>,
}

impl Filter {
    pub(crate) fn new(condition: &Condition) -> Self {
        let number = number::weight(condition.value.as_bytes()).ok().flatten().filter(|_| !condition.is_quoted);
        Self { condition: condition.clone(), number }
    }

    /// Whether a row with this `cell` gives an edge. Ordering a number against text is an error, which is a message.
    pub(crate) fn passes(&self, cell: &Cell<'_>) -> Result<bool, String> {
        let Condition { comparison, ref value, is_quoted, .. } = self.condition;
        let refuse =
            |problem: String| Err(format!("--where {} {problem}", quoted(self.condition.to_string().as_bytes())));
        let shown = || quoted(cell.to_text().as_bytes());
        let order = match (self.number, cell.to_weight()) {
            _ if matches!(cell, Cell::Other(_)) => {
                return refuse(format!("cannot compare {}; choose a column of numbers or text", shown()));
            }
            (Some(wanted), Ok(number)) => number.and_then(|number| number.compare_with(wanted)),
            (Some(_), Err(_)) if comparison.needs_order() => {
                return refuse(format!(
                    "compares numbers, but {} is none; mend it, or put quotes round {value}",
                    shown()
                ));
            }
            (Some(_), Err(_)) => None,
            (None, Ok(Some(_))) if comparison.needs_order() && !is_quoted => {
                return refuse(format!("compares the number {} with text; write a number such as 0.5", shown()));
            }
            (None, _) => {
                let text = cell.to_text();
                // Each program has its own case for these two words.
                let is_boolean = ["true", "false"].iter().any(|word| value.eq_ignore_ascii_case(word));
                let text = if is_boolean && text.eq_ignore_ascii_case(value) { value } else { &*text };
                Some(text.cmp(value)).filter(|_| !text.is_empty() || !comparison.needs_order())
            }
        };
        Ok(comparison.accepts(order))
    }
}
