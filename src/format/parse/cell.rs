//! One value of a table, whatever format the table was saved in.

use std::borrow::Cow;

use super::number;
use crate::graph::{Vertex, Weight};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Null,
    /// The number may be NaN.
    Number(Weight),
    /// Text; or a date, a boolean or a UUID, as a CSV file would have it.
    Text(Cow<'a, str>),
    /// A value that is no id, weight or text. The word says what such values are, as in "lists".
    Other(&'static str),
}

impl<'a> Cell<'a> {
    pub(crate) fn of_vertex(id: Vertex<'a>) -> Self {
        match id {
            Vertex::Unsigned(id) => Self::Number(Weight::Unsigned(id)),
            Vertex::Signed(id) => Self::Number(Weight::Integer(id)),
            Vertex::Name(name) => Self::Text(name.into()),
        }
    }

    /// Whether the cell is null or NaN. Empty text is not.
    pub(crate) fn is_null(&self) -> bool {
        matches!(self, Self::Null) || matches!(self, Self::Number(number) if number.to_f64().is_nan())
    }

    /// The cell as a CSV file would have it.
    pub(crate) fn to_text(&self) -> Cow<'_, str> {
        match self {
            Self::Number(number) if !self.is_null() => number.to_string().into(),
            Self::Null | Self::Number(_) => "".into(),
            Self::Text(text) => Cow::Borrowed(text),
            Self::Other(what) => format!("[{what}]").into(),
        }
    }

    /// The cell as a weight. `None` is NaN or a missing value. The error is a message.
    pub(crate) fn to_weight(&self) -> Result<Option<Weight>, String> {
        match self {
            Self::Number(weight) if !self.is_null() => Ok(Some(*weight)),
            Self::Null | Self::Number(_) => Ok(None),
            Self::Text(text) => number::weight(text.as_bytes().trim_ascii()),
            Self::Other(what) => Err(format!("the column holds {what}, not weights")),
        }
    }
}
