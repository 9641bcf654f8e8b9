//! The attributes of edges, as the columns of a table whose first two columns are the ends.

use foldhash::HashMap;

use crate::error::{Bytes, Error, Result, quoted};
use crate::format::options::{Column, ReadOptions};
use crate::format::parse::{BatchBuilder, Cell, number};
use crate::format::read::table::{Selection, TableRow, TypedSample, names};

/// The limit on a tag, on a comment, on the values of one edge, and on all keys together.
pub(super) const LONGEST: usize = 128 << 10;
/// What a key is taken to cost beside its text, which bounds the number of keys.
const KEY_BYTES: usize = 128;
/// The ids, labels and colours that Cytoscape and Gephi give to edges.
const NOT_WEIGHTS: [&str; 9] = ["suid", "id", "edge id", "name", "label", "edge label", "r", "g", "b"];

/// A `<key>` element.
#[derive(Default)]
pub(super) struct Key {
    pub id: String,
    pub name: String,
    pub is_number: bool,
    pub is_boolean: bool,
    /// Nodes may have the key too, so it may be that no edge has it.
    pub is_shared: bool,
    pub default: Option<String>,
}

#[derive(Default)]
struct Attribute {
    name: String,
    /// A key that only edges have declares numbers.
    is_edge_number: bool,
    /// A key that nodes may have too declares numbers.
    is_shared_number: bool,
    /// The values may be written as 0 and 1.
    is_boolean: bool,
    default: Option<String>,
    value: Value,
}

/// What the current edge has for an attribute.
#[derive(Default)]
enum Value {
    #[default]
    Absent,
    Text(String),
    /// The word says what such values are, as in [`Cell::Other`].
    Other(&'static str),
}

/// The attributes that edges may have, with the values of the current edge.
pub(super) struct EdgeTable {
    columns: Vec<Attribute>,
    /// The column of each key's id. NetworkX declares a name once for each type that its values have.
    column_of_key: HashMap<String, usize>,
    /// Chosen at the first edge.
    pub selection: Option<Selection>,
    /// The memory of the keys, and that of the current edge's values.
    key_bytes: usize,
    value_bytes: usize,
}

struct EdgeRow<'a> {
    columns: &'a [Attribute],
    place: &'a dyn Fn() -> String,
}

impl TableRow for EdgeRow<'_> {
    fn cell(&self, column: usize) -> Result<Cell<'_>, String> {
        Ok(self.columns[column].cell())
    }

    fn place(&self, label: &str) -> String {
        format!("{}, {label}", (self.place)())
    }

    fn no_weight(&self, _: Option<usize>) -> String {
        "the weight is missing or NaN; --skip-nan drops such edges, and --unweighted keeps them".to_owned()
    }
}

impl Attribute {
    fn cell(&self) -> Cell<'_> {
        match &self.value {
            Value::Absent => self.default.as_deref().map_or(Cell::Null, |default| Cell::Text(default.into())),
            Value::Text(text) => Cell::Text(text.into()),
            Value::Other(what) => Cell::Other(what),
        }
    }

    fn may_be_weight(&self) -> bool {
        let has_number = !self.is_boolean && matches!(self.cell().to_weight(), Ok(Some(_)));
        (self.is_edge_number || has_number) && !NOT_WEIGHTS.iter().any(|name| self.name.eq_ignore_ascii_case(name))
    }
}

impl Default for EdgeTable {
    fn default() -> Self {
        let columns = ["source", "target"].map(|name| Attribute { name: name.to_owned(), ..Attribute::default() });
        Self {
            columns: columns.into(),
            column_of_key: HashMap::default(),
            selection: None,
            key_bytes: 0,
            value_bytes: 0,
        }
    }
}

impl EdgeTable {
    /// Returns the key's column. The error is a message.
    pub(super) fn declare(&mut self, key: Key) -> Result<usize, String> {
        self.key_bytes += KEY_BYTES + key.id.len() + key.name.len() + key.default.as_ref().map_or(0, String::len);
        if self.key_bytes > LONGEST {
            return Err(format!("the keys take more than the limit of {}; remove some", Bytes(LONGEST as u64)));
        }
        let column = (2..self.columns.len()).find(|&column| self.columns[column].name == key.name);
        let column = column.unwrap_or_else(|| {
            self.columns.push(Attribute { name: key.name, ..Attribute::default() });
            self.columns.len() - 1
        });
        let attribute = &mut self.columns[column];
        attribute.is_edge_number |= key.is_number && !key.is_shared;
        attribute.is_shared_number |= key.is_number && key.is_shared;
        attribute.is_boolean |= key.is_boolean;
        attribute.default = attribute.default.take().or(key.default);
        self.column_of_key.insert(key.id, column);
        Ok(column)
    }

    /// Starts the current edge's value for `key`, and returns its column. A key that was not declared is its own name.
    /// The error is a message.
    pub(super) fn begin_value(&mut self, key: &str) -> Result<usize, String> {
        let column = match self.column_of_key.get(key) {
            Some(&column) => column,
            None => self.declare(Key { id: key.to_owned(), name: key.to_owned(), ..Key::default() })?,
        };
        let value = &mut self.columns[column].value;
        *value = if matches!(value, Value::Absent) { Value::Text(String::new()) } else { Value::Other("two values") };
        Ok(column)
    }

    pub(super) fn set_end(&mut self, end: usize, id: &str) {
        self.columns[end].value = Value::Text(id.to_owned());
    }

    pub(super) fn add_text(&mut self, column: usize, text: &str) {
        if self.value_bytes + text.len() > LONGEST {
            self.set_other(column, "very long text");
        } else if let Value::Text(value) = &mut self.columns[column].value {
            value.push_str(text);
            self.value_bytes += text.len();
        }
    }

    /// Marks a value as one that is no weight. `what` says what it is.
    pub(super) fn set_other(&mut self, column: usize, what: &'static str) {
        if let Value::Text(text) = std::mem::replace(&mut self.columns[column].value, Value::Other(what)) {
            self.value_bytes -= text.len();
        }
    }

    /// Adds the current edge, which stands at `place`, and clears its values.
    pub(super) fn add_edge(&mut self, place: &dyn Fn() -> String, out: &mut BatchBuilder<'_>) -> Result<()> {
        let failed = |message| Error::input(place(), message);
        let selection = match &mut self.selection {
            Some(selection) => selection,
            none => none.insert(choose(&self.columns, out.options).map_err(failed)?),
        };
        check_other_weights(&self.columns, selection, out.options).map_err(failed)?;
        selection.add_row(&EdgeRow { columns: &self.columns, place }, out)?;
        self.columns.iter_mut().for_each(|column| column.value = Value::Absent);
        self.value_bytes = 0;
        Ok(())
    }
}

/// Chooses the weight by the keys' names and types, and by the first edge's values. The error is a message.
fn choose(columns: &[Attribute], options: &ReadOptions) -> Result<Selection, String> {
    // GraphML compares ids as text, so the sample shows them as names, and `1e+05` keeps its spelling.
    let example = |(at, column): (usize, &Attribute)| match at >= 2 && column.may_be_weight() {
        true => "2".to_owned(),
        false => format!("text{at}"),
    };
    let names = columns.iter().map(|column| column.name.clone()).collect();
    let sample = TypedSample { names, rows: vec![columns.iter().enumerate().map(example).collect()] };
    sample.select(
        &[],
        &ReadOptions { source: Some(Column::Number(1)), target: Some(Column::Number(2)), ..options.clone() },
    )
}

/// Asks the user if the current edge has a possible weight that the first edge did not show.
fn check_other_weights(columns: &[Attribute], selection: &Selection, options: &ReadOptions) -> Result<(), String> {
    if options.weight.is_some() || options.unweighted {
        return Ok(());
    }
    let is_rival = |(at, column): &(usize, &Attribute)| {
        let is_number = || matches!(&column.value, Value::Text(text) if number::is_number(text.trim().as_bytes()));
        let is_late = *at >= selection.width;
        let suits = || is_late && (selection.weight.is_none() || names::weight_rank(&column.name).is_some());
        (suits() || selection.weight.is_none() && column.is_shared_number) && is_number() && column.may_be_weight()
    };
    let Some((_, rival)) = columns.iter().enumerate().skip(2).find(is_rival) else { return Ok(()) };
    Err(format!(
        "{} could be the weight, but the first edge lacks it; declare it in a <key> with for=\"edge\" and a numeric \
         attr.type, or give --unweighted",
        quoted(rival.name.as_bytes())
    ))
}
