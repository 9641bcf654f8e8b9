//! Choosing the columns of an edge list that hold the ends and the weight. If the rows leave a doubt, the user is
//! asked.

use super::head::find_name;
use super::sample::{Row, counts_rows};
use super::{attributes, matrix, names};
use crate::error::quoted;
use crate::format::options::{Column, Format, ReadOptions};
use crate::format::parse::number;

const GIVE_ENDS: &str = "choose the ends with --source and --target";
/// Text that may stand between an edge's ends: an arrow, or a kind of interaction in Cytoscape's SIF.
const ARROWS: [&str; 10] = ["--", "->", "-", "<->", "=>", ":", "=", "pp", "pd", "interacts with"];

/// Where a row's weight is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum WeightSource {
    None,
    Column(usize),
    /// In the dictionary that NetworkX writes after the ids, under this key. With no key, every edge weighs 1.
    Attribute(Option<String>),
}

#[derive(Clone, Debug)]
pub(super) struct Columns {
    pub source: usize,
    pub target: usize,
    pub weights: WeightSource,
    /// How many fields a row has.
    pub width: usize,
    pub names: Option<Vec<String>>,
}

impl Columns {
    /// How messages refer to a column.
    pub(super) fn label(&self, column: usize) -> String {
        label(self.names.as_deref(), column)
    }
}

fn label(names: Option<&[String]>, column: usize) -> String {
    let name = names.and_then(|names| names.get(column)).filter(|name| !name.is_empty());
    name.map_or_else(|| format!("column {}", column + 1), |name| quoted(name.as_bytes()))
}

/// Joins `labels` for a message, and shortens a long list.
fn list_labels(labels: impl Iterator<Item = String>) -> String {
    const SHOWN: usize = 30;
    let mut shown: Vec<_> = labels.take(SHOWN + 1).collect();
    if let Some(last) = shown.get_mut(SHOWN) {
        *last = "...".to_owned();
    }
    shown.join(", ")
}

fn several_weights(labels: impl Iterator<Item = String>) -> String {
    format!("the weight could be any of {}; choose one with --weight, or give --unweighted", list_labels(labels))
}

struct ColumnChooser<'a> {
    /// The sampled edges.
    body: &'a [Row<'a>],
    names: Option<&'a [String]>,
    width: usize,
    options: &'a ReadOptions,
    /// The user has chosen an end or stated the format, which settles doubts.
    ends_given: bool,
}

/// Chooses the columns, given the header's `names` and the first edges. The error is a message.
pub(super) fn choose(
    mut names: Option<Vec<String>>,
    body: &[Row<'_>],
    options: &ReadOptions,
) -> Result<Columns, String> {
    let usual_ends = names.as_deref().and_then(names::ends).is_some();
    let ends_given = options.source.is_some() || options.target.is_some() || options.format == Format::Edges;
    let named_weight = names.iter().flatten().any(|name| names::weight_rank(name).is_some());
    let surely_edges = ends_given || usual_ends && named_weight;
    if !surely_edges && matrix::recognise(body, names.as_deref()) {
        return Err(
            "this looks like a matrix, not a list of edges; write one edge a row or save it as PHYLIP, or give --format edges".into()
        );
    }
    if let Some(names) = &mut names {
        // R leaves the column of row names out of the header.
        let row_names =
            body.iter().all(|row| row.fields[0].quoted) || names.len() > 2 && counts_rows(body) && body.len() > 2;
        if row_names && !body.is_empty() && body.iter().all(|row| row.width() == names.len() + 1) {
            names.insert(0, String::new());
        }
    }
    let wide = body.iter().filter(|row| row.width() > 2).map(|row| row.fields.len()).min();
    let width = names.as_ref().map_or(wide.unwrap_or(2), |names| names.len().max(2));
    let chooser = ColumnChooser { body, names: names.as_deref(), width, options, ends_given };
    let dictionary = names.is_none() && body.first().is_some_and(|row| row.cell(2).starts_with(b"{"));
    let weight = if dictionary { None } else { chooser.given_column(&options.weight, "--weight")? };
    let (source, target) = chooser.ends(weight)?;
    let weights = match weight {
        Some(column) => WeightSource::Column(column),
        None if dictionary => WeightSource::Attribute(None),
        None if options.unweighted => WeightSource::None,
        None => chooser.weight(source, target)?.map_or(WeightSource::None, WeightSource::Column),
    };
    if source == target || weight == Some(source) || weight == Some(target) {
        return Err("the source, the target and the weight must be different columns; give all three".into());
    }
    let is_arrow = |row: &Row<'_>| ARROWS.iter().any(|arrow| arrow.as_bytes() == row.cell(target));
    if !ends_given && width > 2 && !body.is_empty() && body.iter().all(is_arrow) {
        let arrow = quoted(body[0].cell(target));
        return Err(format!("{} holds {arrow}, not vertices; {GIVE_ENDS}", chooser.label(target)));
    }
    Ok(Columns { source, target, weights, width, names })
}

/// The key of the weight among the NetworkX attributes in `dictionaries`.
pub(super) fn weight_key<'a>(
    dictionaries: impl Iterator<Item = &'a [u8]>,
    options: &ReadOptions,
) -> Result<Option<String>, String> {
    match &options.weight {
        Some(Column::Name(name)) => return Ok(Some(name.clone())),
        _ if options.unweighted => return Ok(None),
        _ => {}
    }
    let numeric = dictionaries.flat_map(attributes::entries).filter(|(_, value)| number::weight(value).is_ok());
    let mut keys: Vec<_> = numeric.map(|(key, _)| String::from_utf8_lossy(key).into_owned()).collect();
    keys.sort_unstable();
    keys.dedup();
    let best = keys.iter().filter_map(|key| names::weight_rank(key)).min();
    keys.retain(|key| names::weight_rank(key) == best);
    if keys.len() > 1 { Err(several_weights(keys.iter().map(|key| quoted(key.as_bytes())))) } else { Ok(keys.pop()) }
}

impl ColumnChooser<'_> {
    fn label(&self, column: usize) -> String {
        label(self.names, column)
    }

    fn all_labels(&self) -> String {
        list_labels((0..self.width).map(|column| self.label(column)))
    }

    fn values(&self, column: usize) -> impl Iterator<Item = &[u8]> {
        self.body.iter().map(move |row| row.cell(column))
    }

    fn is_text(&self, column: usize) -> bool {
        // A number with a unit or a currency is a faulty weight that should be reported, and not text to be ignored.
        let numeric =
            |cell: &[u8]| number::is_number(cell) || matches!(cell, [b'0'..=b'9', ..] | [b'$', b'0'..=b'9', ..]);
        !self.values(column).any(numeric) && !self.values(column).all(number::is_missing)
    }

    /// Whether the header shows that `column` only numbers the rows. R's readers call such a column `X` or `...1`.
    fn is_index(&self, column: usize) -> bool {
        let name = |column| self.names.and_then(|names| names.get(column)).map_or("", String::as_str);
        let renamed = column == 0 && ["X", "...1"].contains(&name(0)) && name(1) != "Y";
        names::is_index(&names::key(name(column))) || renamed && counts_rows(self.body)
    }

    /// The index of the `column` that the user gave for `option`, if any.
    fn given_column(&self, column: &Option<Column>, option: &str) -> Result<Option<usize>, String> {
        match (column, self.names) {
            (None, _) => Ok(None),
            (Some(Column::Number(number)), _) if *number <= self.width => Ok(Some(number - 1)),
            (Some(Column::Number(number)), _) => {
                Err(format!("{option} is {number}, but rows have {} columns", self.width))
            }
            (Some(Column::Name(name)), None) => Err(format!(
                "{option} is {}, but no header has that name; give the column's number",
                quoted(name.as_bytes())
            )),
            (Some(Column::Name(name)), Some(names)) => match find_name(names, name)[..] {
                [column] => Ok(Some(column)),
                [] => {
                    Err(format!("{option} is {}, but the columns are {}", quoted(name.as_bytes()), self.all_labels()))
                }
                _ => Err(format!("several columns are named {}; give {option} a number", quoted(name.as_bytes()))),
            },
        }
    }

    /// The source and target columns, given any `weight` column that the user chose.
    fn ends(&self, weight: Option<usize>) -> Result<(usize, usize), String> {
        let source = self.given_column(&self.options.source, "--source")?;
        let target = self.given_column(&self.options.target, "--target")?;
        if let Some(ends) = source.zip(target) {
            return Ok(ends);
        }
        let unclear = || format!("it is not clear which of {} are an edge's ends; {GIVE_ENDS}", self.all_labels());
        let free = |column: &usize| ![source, target, weight].contains(&Some(*column));
        let usual_ends =
            self.names.and_then(names::ends).filter(|ends| ![Some(ends.0), Some(ends.1)].contains(&weight));
        let mut candidates: Vec<_> = match (usual_ends, self.names) {
            (Some((source, target)), Some(names)) => {
                if [source, target].iter().any(|&end| find_name(names, &names[end]).len() > 1) {
                    return Err(unclear());
                }
                vec![source, target]
            }
            (_, Some(names)) => {
                let name = |column: usize| names.get(column).map_or("", String::as_str);
                ((0..self.width - 2).take_while(|&column| self.is_index(column)).count()..self.width)
                    .filter(|&column| {
                        names::weight_rank(name(column)).is_none_or(|_| column < 2 && self.is_text(column))
                    })
                    .collect()
            }
            (_, None) => (0..self.width).collect(),
        };
        candidates.retain(free);
        match (source, target, &candidates[..]) {
            (Some(source), _, [first, rest @ ..]) => {
                return Ok((source, *rest.first().filter(|_| usual_ends.is_some()).unwrap_or(first)));
            }
            (_, Some(target), [first, ..]) => return Ok((*first, target)),
            (None, None, &[source, target]) => return Ok((source, target)),
            (_, _, [] | [_]) => return Err(unclear()),
            _ => {}
        }
        let (first, second, third) = (candidates[0], candidates[1], candidates[2]);
        let share_ids = |a: usize, b: usize| self.values(a).any(|id| self.values(b).any(|other| id == other));
        let counted = first == 0 && counts_rows(self.body);
        if counted && self.is_text(second) && self.is_text(third) {
            return Ok((second, third));
        }
        let integers = self.body.iter().all(|row| row.is_integer(third));
        let doubtful = match self.names {
            Some(names) if counted && names::is_edge_label(&names::key(&names[0])) => true,
            Some(names) => {
                let other_text = candidates[2..].iter().any(|&column| self.is_text(column));
                let key = names::key(&names[first]);
                let leads = names::is_edge_label(&key) || names::is_time(&key) || share_ids(second, third);
                !share_ids(first, second) && (other_text || self.width > 3 && leads)
            }
            // With no header, three layouts look like edges but are not: an index before numeric ends; the lines of a
            // DIMACS file without its `p` line; and a name and its length before another name, as in PAF.
            None => {
                let lettered = self.values(0).all(|cell| cell == b"a") && self.body.iter().all(|row| row.is_integer(1));
                let next =
                    |row: &Row<'_>| number::unsigned(row.cell(0)).map(|id| id + 1) == number::unsigned(row.cell(1));
                let indexed =
                    counted && self.body.len() > 2 && (share_ids(second, third) || !self.body.iter().all(next));
                let names_are_apart = self.is_text(first)
                    && self.body.iter().all(|row| row.is_integer(second))
                    && candidates[3..].iter().take(8).any(|&column| self.is_text(column));
                self.width > 3 && integers && (lettered || indexed || names_are_apart)
            }
        };
        if doubtful && !self.ends_given { Err(unclear()) } else { Ok((first, second)) }
    }

    /// The weight column, if there is one, given the columns of the ends.
    fn weight(&self, source: usize, target: usize) -> Result<Option<usize>, String> {
        let others = || (0..self.width).filter(|&column| column != source && column != target);
        let Some(names) = self.names else {
            // A column before the ends is the weight only if none follows them.
            let is_index = |column| column == 0 && counts_rows(self.body);
            let before = || others().find(|&column| !self.is_text(column) && !is_index(column));
            return Ok(others().find(|&column| column > source.max(target)).or_else(before));
        };
        let rank = |column: usize| names::weight_rank(&names[column]);
        let candidates: Vec<_> = match others().filter_map(rank).min() {
            Some(best) => others().filter(|&column| rank(column) == Some(best)).collect(),
            None => {
                let unnamed: Vec<_> = others()
                    .filter(|&column| !names::is_edge_label(&names::key(&names[column])) && !self.is_index(column))
                    .collect();
                let is_empty = |column| !self.body.is_empty() && self.values(column).all(<[u8]>::is_empty);
                unnamed
                    .iter()
                    .copied()
                    .filter(|&column| !self.is_text(column) && (unnamed.len() == 1 || !is_empty(column)))
                    .collect()
            }
        };
        match candidates[..] {
            [_, _, ..] => Err(several_weights(candidates.iter().map(|&column| self.label(column)))),
            _ => Ok(candidates.first().copied()),
        }
    }
}
