//! Choosing the columns of a table that hold the ends and the weight. If the rows leave a doubt, the user is asked.

use super::pairs::{self, Certainty, Pair};
use super::sample::{Row, counts_rows};
use super::selection::{Selection, label};
use super::{all_pairs, names};
use crate::error::quoted;
use crate::format::folder::FolderColumn;
use crate::format::options::{COUNTED_FROM_ONE, Column, Format, IdType, ReadOptions};
use crate::format::parse::{Filter, SampledIds, number};

const GIVE_ENDS: &str = "choose the ends with --source and --target";
/// Text that may stand between an edge's ends: an arrow, or a kind of interaction in Cytoscape's SIF.
const ARROWS: [&str; 10] = ["--", "->", "-", "<->", "=>", ":", "=", "pp", "pd", "interacts with"];

/// Where the weight of a row may be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WeightPlace {
    Column,
    /// In the dictionary that NetworkX writes after the ids. The caller finds it there.
    Attributes,
}

/// The start of a table.
pub(crate) struct Table<'a> {
    pub names: Option<Vec<String>>,
    /// How many columns the file has.
    pub width: usize,
    /// The first rows below the header.
    pub body: &'a [Row<'a>],
    pub folder_columns: &'a [FolderColumn],
    pub weight_place: WeightPlace,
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

/// The question for a table in which each of `labels` could be the weight.
pub(crate) fn several_weights(labels: impl Iterator<Item = String>) -> String {
    format!("the weight could be any of {}; choose one with --weight, or give --unweighted", list_labels(labels))
}

struct ColumnChooser<'a> {
    body: &'a [Row<'a>],
    has_header: bool,
    /// The names of the file's columns, which may be empty, and then those of its folders.
    names: Vec<String>,
    /// The number of the file's columns.
    stored: usize,
    /// The same, without any index that a data frame has put at the end.
    width: usize,
    folder_columns: &'a [FolderColumn],
    options: &'a ReadOptions,
    /// The user has chosen an end or stated the format, which settles doubts.
    ends_given: bool,
}

/// Chooses the columns of `table`. The error is a message.
pub(crate) fn choose(table: Table<'_>, options: &ReadOptions) -> Result<Selection, String> {
    let Table { names: header, width: stored, body, folder_columns, weight_place } = table;
    let mut names = header.clone().unwrap_or_default();
    names.resize(stored, String::new());
    let width = stored - names.iter().rev().take_while(|name| names::is_unnamed_index(&names::key(name))).count();
    let folder_columns: Vec<_> =
        folder_columns.iter().filter(|folder| !names.contains(&folder.name)).cloned().collect();
    names.extend(folder_columns.iter().map(|folder| folder.name.clone()));

    let ends_given = options.source.is_some() || options.target.is_some() || options.format == Format::Edges;
    let named_weight = names.iter().any(|name| names::weight_rank(name).is_some());
    let surely_edges = ends_given || names::ends(&names).is_some() && named_weight;
    if !surely_edges && all_pairs::recognise_indexed(body, header.as_deref(), width..stored) {
        let remedy = "give --format matrix, or --source and --target if the rows are edges";
        return Err(format!("this looks like a matrix, not a list of edges; {remedy}"));
    }
    let has_header = header.is_some();
    let mut chooser =
        ColumnChooser { body, has_header, names, stored, width, folder_columns: &folder_columns, options, ends_given };
    let given_weight = options.weight.as_ref().filter(|_| weight_place == WeightPlace::Column);
    let given_weight = given_weight.map(|column| chooser.given_column(column, "--weight")).transpose()?;
    let ends = chooser.ends(given_weight)?;
    if ends[0] == ends[1] || ends.iter().flatten().any(|&column| Some(column) == given_weight) {
        return Err("the source, the target and the weight must be different columns; give all three".into());
    }
    let target = ends[1][0];
    let is_arrow = |cell: &[u8]| ARROWS.iter().any(|arrow| arrow.as_bytes() == cell);
    if !ends_given && width > 2 && !body.is_empty() && chooser.values(target).all(is_arrow) {
        let arrow = quoted(body[0].cell(target));
        return Err(format!("{} holds {arrow}, not vertices; {GIVE_ENDS}", chooser.label(target)));
    }

    // Some exports list the vertices above the edges, in rows that have neither end.
    let has_end = |row: &&Row<'_>| ends.iter().flatten().any(|&column| !chooser.cell(row, column).is_empty());
    let edges: Vec<_> = body.iter().filter(has_end).cloned().collect();
    if !edges.is_empty() {
        chooser.body = &edges;
    }
    let weight = match given_weight {
        None if options.unweighted || weight_place == WeightPlace::Attributes => None,
        None if edges.is_empty() && !body.is_empty() => chooser.weight_beside_vertices(&ends)?,
        None => chooser.weight(&ends)?,
        given => given,
    };
    let filters = options.conditions.iter().map(|condition| {
        let named = Column::Name(condition.column.clone());
        let is_name = !names::find(&chooser.names, &condition.column).is_empty();
        let column = condition.column.parse().ok().filter(|_| !is_name).map_or(named, Column::Number);
        Ok((chooser.given_column(&column, "the column of --where")?, Filter::new(condition)))
    });
    let filters = filters.collect::<Result<_, String>>()?;
    let ids = || ends.iter().flatten().flat_map(|&column| chooser.values(column)).filter(|id| !id.is_empty());
    let sampled_ids = if ends[0].len() == 1 { SampledIds::of(ids()) } else { SampledIds::Names };
    let expects_numbers = sampled_ids == SampledIds::Numbers && ids().next().is_some() && options.ids == IdType::Auto;
    Ok(Selection { ends, weight, filters, width: stored, names: header, folder_columns, sampled_ids, expects_numbers })
}

impl ColumnChooser<'_> {
    fn label(&self, column: usize) -> String {
        label(Some(&self.names[column]), column)
    }

    fn all_labels(&self) -> String {
        list_labels((0..self.names.len()).map(|column| self.label(column)))
    }

    fn key(&self, column: usize) -> String {
        self.names.get(column).map(|name| names::key(name)).unwrap_or_default()
    }

    fn cell<'r>(&'r self, row: &Row<'r>, column: usize) -> &'r [u8] {
        column.checked_sub(self.stored).map_or(row.cell(column), |folder| self.folder_columns[folder].value.as_bytes())
    }

    fn values(&self, column: usize) -> impl Iterator<Item = &[u8]> {
        self.body.iter().map(move |row| self.cell(row, column))
    }

    fn is_text(&self, column: usize) -> bool {
        // A number with a unit or a currency is a faulty weight that should be reported, and not text to be ignored.
        let numeric = |cell: &[u8]| {
            number::is_number(cell)
                || matches!(cell, [b'0'..=b'9', ..] | [b'$', b'0'..=b'9', ..]) && !is_date_or_uuid(cell)
        };
        !self.values(column).any(numeric) && !self.values(column).all(number::is_missing)
    }

    fn has_fractions(&self, column: usize) -> bool {
        let is_fraction = |cell: &[u8]| number::is_number(cell) && number::whole_id(cell).is_none();
        self.values(column).any(is_fraction)
            && self.values(column).all(|cell| number::is_number(cell) || number::is_missing(cell))
    }

    fn share_ids(&self, first: usize, second: usize) -> bool {
        self.values(first).any(|id| self.values(second).any(|other| id == other))
    }

    /// Whether the header shows that `column` only numbers the rows. R's readers call such a column `X` or `...1`.
    fn is_index(&self, column: usize) -> bool {
        let renamed = column == 0 && ["X", "...1"].contains(&self.names[0].as_str()) && self.names[1] != "Y";
        names::is_index(&self.key(column)) || renamed && counts_rows(self.body)
    }

    /// The index of the one `column` that the user gave for `option`.
    fn given_column(&self, column: &Column, option: &str) -> Result<usize, String> {
        match column {
            Column::Number(0) => Err(COUNTED_FROM_ONE.to_owned()),
            Column::Number(number) if *number <= self.names.len() => Ok(number - 1),
            Column::Number(number) => Err(format!("{option} is {number}, but rows have {} columns", self.names.len())),
            Column::Several(_) => Err(format!("{option} must be one column")),
            Column::Name(name) => match (&names::find(&self.names, name)[..], quoted(name.as_bytes())) {
                ([column], _) => Ok(*column),
                ([], name) if self.has_header => {
                    Err(format!("{option} is {name}, but the columns are {}", self.all_labels()))
                }
                ([], name) => Err(format!("{option} is {name}, but no header has that name; give the column's number")),
                (_, name) => Err(format!("several columns are named {name}; give {option} a number")),
            },
        }
    }

    /// The indices of the one or more columns that the user gave for the end `option`. There are none if the option
    /// was not given.
    fn given_end(&self, column: &Option<Column>, option: &str) -> Result<Vec<usize>, String> {
        let parts = column.iter().flat_map(|column| names::parts(column, &self.names));
        parts.map(|part| self.given_column(&part, option)).collect()
    }

    /// The columns of the source and of the target, given any `weight` column that the user chose.
    fn ends(&self, weight: Option<usize>) -> Result<[Vec<usize>; 2], String> {
        let source = self.given_end(&self.options.source, "--source")?;
        let target = self.given_end(&self.options.target, "--target")?;
        if source.len() == target.len() && !source.is_empty() {
            return Ok([source, target]);
        }
        if source.len().max(target.len()) > 1 {
            return Err("--source and --target must have the same number of columns".to_owned());
        }
        let (source, target) = self.likely_ends(source.first().copied(), target.first().copied(), weight)?;
        if self.options.source.is_none() && self.options.target.is_none() {
            self.check_other_pairs(source, target, weight)?;
        }
        Ok([vec![source], vec![target]])
    }

    /// Asks the user if another pair of columns suits the ends at least as well as `source` and `target` do.
    fn check_other_pairs(&self, source: usize, target: usize, weight: Option<usize>) -> Result<(), String> {
        let is_empty = |column| !self.body.is_empty() && self.values(column).all(<[u8]>::is_empty);
        let can_be_end = |column| Some(column) != weight && !self.has_fractions(column) && !is_empty(column);
        let all = pairs::find(&self.names);
        let own = all.iter().filter(|pair| pair.is(source, target)).map(|pair| pair.certainty).min();
        let own = own.unwrap_or(Certainty::Labels);
        let is_rival = |pair: &&Pair| {
            let apart = [pair.source, pair.target].iter().all(|column| ![source, target].contains(column));
            apart && pair.certainty <= own && can_be_end(pair.source) && can_be_end(pair.target)
        };
        let mut listed: Vec<_> = all.iter().filter(is_rival).map(|pair| [pair.source, pair.target]).collect();
        if listed.is_empty() {
            return Ok(());
        }
        listed.extend([[source, target]].iter().filter(|pair| pair.iter().all(|&column| can_be_end(column))));
        listed.sort_unstable();
        let shown = listed.iter().map(|&[source, target]| format!("{} and {}", self.label(source), self.label(target)));
        let joined = if listed.len() > 1 { "; --source A,B --target C,D makes one id of two columns" } else { "" };
        Err(format!(
            "an edge's ends could be {}; {GIVE_ENDS}{joined}",
            shown.take(15).collect::<Vec<_>>().join(", or ")
        ))
    }

    /// The columns that the names and the rows suggest for the ends. The user has chosen one of them at most.
    fn likely_ends(
        &self,
        source: Option<usize>,
        target: Option<usize>,
        weight: Option<usize>,
    ) -> Result<(usize, usize), String> {
        let unclear = || format!("it is not clear which of {} are an edge's ends; {GIVE_ENDS}", self.all_labels());
        let usual_ends = names::ends(&self.names).filter(|ends| ![Some(ends.0), Some(ends.1)].contains(&weight));
        let mut candidates: Vec<_> = match usual_ends {
            Some((source, target)) => {
                if [source, target].iter().any(|&end| names::find(&self.names, &self.names[end]).len() > 1) {
                    return Err(unclear());
                }
                vec![source, target]
            }
            None if self.has_header => {
                let indexes = (0..self.width.saturating_sub(2)).take_while(|&column| self.is_index(column)).count();
                let is_weight = |column: usize| names::weight_rank(&self.names[column]).is_some();
                (indexes..self.width)
                    .filter(|&column| !is_weight(column) || column < 2 && self.is_text(column))
                    .filter(|&column| !names::is_unnamed_index(&self.key(column)))
                    .collect()
            }
            None => (0..self.width).collect(),
        };
        candidates.retain(|&column| ![source, target, weight].contains(&Some(column)));
        let (first, second) = match (source, target, &candidates[..]) {
            (Some(source), _, [first, rest @ ..]) => {
                return Ok((source, *rest.first().filter(|_| usual_ends.is_some()).unwrap_or(first)));
            }
            (_, Some(target), [first, ..]) => return Ok((*first, target)),
            (None, None, &[first, second, ..]) => (first, second),
            _ => return Err(unclear()),
        };
        if let Some(&third) = candidates.get(2)
            && first == 0
            && counts_rows(self.body)
            && self.is_text(second)
            && self.is_text(third)
        {
            return Ok((second, third));
        }
        // A folder's column may have been an end, whose place the next column has taken.
        let is_unusual =
            |column| !names::is_usual_partition(&self.key(column)) && names::weight_rank(&self.names[column]).is_none();
        let may_have_shifted = usual_ends.is_none()
            && (self.stored..self.names.len()).any(|column| is_unusual(column) && Some(column) != weight)
            && (self.width < 3 || !self.share_ids(first, second));
        let doubtful = may_have_shifted || candidates.len() > 2 && self.may_not_lead_with_ends(&candidates);
        if doubtful && !self.ends_given { Err(unclear()) } else { Ok((first, second)) }
    }

    /// Whether there are signs that the first two of three or more `candidates` are not the ends.
    fn may_not_lead_with_ends(&self, candidates: &[usize]) -> bool {
        let (first, second, third) = (candidates[0], candidates[1], candidates[2]);
        let counted = first == 0 && counts_rows(self.body);
        if self.has_header {
            let key = self.key(first);
            let other_text = candidates[2..].iter().any(|&column| self.is_text(column));
            let leads = names::is_edge_label(&key) || self.share_ids(second, third);
            let is_other = other_text || names::is_time(&key) || self.width > 3 && leads;
            return counted && names::is_edge_label(&key) || is_other && !self.share_ids(first, second);
        }
        // With no header, three layouts look like edges but are not: an index before numeric ends; the lines of a
        // DIMACS file without its `p` line; and a name and its length before another name, as in PAF.
        let integers = |column| self.body.iter().all(|row| row.is_integer(column));
        let lettered = self.values(0).all(|cell| cell == b"a") && integers(1);
        let next =
            |row: &Row<'_>| number::unsigned(row.cell(0)).map(|id| id.wrapping_add(1)) == number::unsigned(row.cell(1));
        let indexed = counted && self.body.len() > 2 && (self.share_ids(second, third) || !self.body.iter().all(next));
        let names_are_apart = self.is_text(first)
            && integers(second)
            && candidates[3..].iter().take(8).any(|&column| self.is_text(column));
        self.width > 3 && integers(third) && (lettered || indexed || names_are_apart)
    }

    /// The columns, of the file or its folders, that are no part of the `ends`.
    fn others(&self, ends: &[Vec<usize>; 2]) -> impl Iterator<Item = usize> + Clone {
        let is_free = |column: &usize| ends.iter().all(|parts| !parts.contains(column));
        (0..self.names.len()).filter(is_free).filter(|&column| !names::is_unnamed_index(&self.key(column)))
    }

    /// Of the other columns than the `ends`, those whose names are the most like a weight's.
    fn named_weights(&self, ends: &[Vec<usize>; 2]) -> Vec<usize> {
        let rank = |column: usize| names::weight_rank(&self.names[column]);
        let best = self.others(ends).filter_map(rank).min();
        self.others(ends).filter(|&column| best.is_some() && rank(column) == best).collect()
    }

    /// The file's other columns than the `ends`, without those that only label the rows.
    fn unnamed_weights(&self, ends: &[Vec<usize>; 2]) -> Vec<usize> {
        let is_label = |column| names::is_edge_label(&self.key(column)) || self.is_index(column);
        self.others(ends).filter(|&column| column < self.stored && !is_label(column)).collect()
    }

    fn only_candidate(&self, candidates: &[usize]) -> Result<Option<usize>, String> {
        match candidates {
            [_, _, ..] => Err(several_weights(candidates.iter().map(|&column| self.label(column)))),
            _ => Ok(candidates.first().copied()),
        }
    }

    /// The weight column, if there is one, given the columns of the `ends`.
    fn weight(&self, ends: &[Vec<usize>; 2]) -> Result<Option<usize>, String> {
        let mut candidates = self.named_weights(ends);
        if candidates.is_empty() && self.has_header {
            let unnamed = self.unnamed_weights(ends);
            let is_empty = |column| !self.body.is_empty() && self.values(column).all(<[u8]>::is_empty);
            let fits = |column: &usize| !self.is_text(*column) && (unnamed.len() == 1 || !is_empty(*column));
            candidates.extend(unnamed.iter().copied().filter(fits));
        } else if candidates.is_empty() {
            // A column before the ends is the weight only if none follows them.
            let mut others = self.others(ends).filter(|&column| column < self.stored);
            let last_end = ends.iter().flatten().copied().filter(|&column| column < self.stored).max();
            let is_index = |column| column == 0 && counts_rows(self.body);
            let after = others.clone().find(|&column| Some(column) > last_end);
            candidates.extend(after.or_else(|| others.find(|&column| !self.is_text(column) && !is_index(column))));
        }
        let may_be_weight = |&column: &usize| {
            column >= self.stored && !self.is_text(column) && !names::is_usual_partition(&self.key(column))
        };
        match self.others(ends).find(may_be_weight).filter(|_| candidates.is_empty()) {
            Some(column) => Err(format!(
                "the weight could be {}, which is in the names of folders; choose it with --weight, or give --unweighted",
                self.label(column)
            )),
            None => self.only_candidate(&candidates),
        }
    }

    /// As [`weight`](Self::weight), when all sampled rows describe vertices. Those leave the edges' columns empty.
    fn weight_beside_vertices(&self, ends: &[Vec<usize>; 2]) -> Result<Option<usize>, String> {
        let is_empty = |column: &usize| self.values(*column).all(<[u8]>::is_empty);
        let mut candidates: Vec<_> = self.named_weights(ends).into_iter().filter(is_empty).collect();
        if candidates.is_empty() {
            candidates.extend(
                self.unnamed_weights(ends).into_iter().filter(is_empty).filter(|&column| self.key(column) != "type"),
            );
        }
        self.only_candidate(&candidates)
    }
}

/// Whether `cell` starts as a date such as `2024-05-17` does, or is a UUID.
fn is_date_or_uuid(cell: &[u8]) -> bool {
    let dashes = |places: &[usize]| places.iter().all(|&at| cell.get(at) == Some(&b'-'));
    dashes(&[4, 7]) || cell.len() == 36 && dashes(&[8, 13, 18, 23])
}
