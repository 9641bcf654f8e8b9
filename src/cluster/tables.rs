//! Writing the labels and the sizes, with ids or kept names in place of numbers.

use super::labels::{Labels, NOISE};
use super::options::Method;
use super::outputs::{LabelRow, LabelVisitor};
use crate::error::{Error, Result};
use crate::format::write::{ColumnSpec, Destination, Target};
use crate::graph::Batch;
use crate::ids::IdMap;
use crate::storage::{ListWriter, Storage};

/// The rows between two reports of progress.
const PROGRESS_ROWS: u64 = 1 << 16;

/// The columns of labels, and what their numbers stand for.
pub(super) struct Labelled<'a> {
    pub storage: &'a Storage,
    pub vertices: u64,
    pub ids: &'a IdMap,
    /// The clusters' names, unless these are ids.
    pub kept_names: Option<IdMap>,
    pub methods: &'a [Method],
    /// One column for each method.
    pub columns: Vec<Labels>,
}

impl Labelled<'_> {
    fn names(&self) -> &IdMap {
        self.kept_names.as_ref().unwrap_or(self.ids)
    }

    pub(super) fn write_sizes(&self, destination: Destination<'_>) -> Result<Option<Target>> {
        let storage = self.storage;
        let lists = || self.columns.iter().map(|column| column.sizes.as_ref().expect("sizes were asked for"));
        let mut wanted = ListWriter::new(storage, lists().map(|list| list.len()).sum())?;
        for list in lists() {
            list.reader(storage)?.for_each(|rows| rows.iter().try_for_each(|&[name, _]| wanted.push(name)))?;
        }
        let mut names = self.names().ids_of(storage, wanted.finish()?)?;
        let columns =
            vec![ColumnSpec::text("cut"), ColumnSpec::ids("cluster", self.names().kind), ColumnSpec::counts("size")];
        let mut table = destination.start_typed_table(storage, columns)?;
        for (list, cut) in lists().zip(self.methods.iter().map(|method| method.short_name())) {
            list.reader(storage)?.for_each(|rows| {
                rows.iter().try_for_each(|&[_, size]| {
                    table.word(&cut);
                    table.id(names.next()?);
                    table.count(size);
                    table.end_row()
                })
            })?;
        }
        table.complete()
    }

    /// Writes a row for each vertex to `destination` and to `visitor`, where these are given.
    pub(super) fn write_labels(
        &self,
        destination: Option<Destination<'_>>,
        mut visitor: Option<LabelVisitor<'_>>,
    ) -> Result<Option<Target>> {
        let (storage, width) = (self.storage, self.columns.len());
        let readers =
            || self.columns.iter().map(|column| column.of_vertices.reader(storage)).collect::<Result<Vec<_>>>();
        // A label that is the row's own vertex, or that repeats the label before it, is not looked up.
        let first_known = |vertex: u64| if self.kept_names.is_none() { vertex } else { NOISE };
        let mut wanted = ListWriter::new(storage, self.vertices * width as u64)?;
        let mut columns = readers()?;
        for vertex in 0..self.vertices {
            let mut known = first_known(vertex);
            for column in &mut columns {
                let name = column.take()?;
                if name != NOISE && name != std::mem::replace(&mut known, name) {
                    wanted.push(name)?;
                }
            }
        }
        drop(columns);
        let mut names = self.names().ids_of(storage, wanted.finish()?)?;

        let (mut ids, mut columns) = (self.ids.in_order(storage)?, readers()?);
        let mut table = destination.map(|table| table.start_typed_table(storage, self.label_columns())).transpose()?;
        // The batch holds the names of one row, and `labels` refers to them.
        let _row = storage.budget.reserve(2 * (width + 1) * self.names().longest_key(), "the names of a row")?;
        let (mut row, mut labels, mut numbers) = (Batch::default(), Vec::new(), Vec::new());
        for vertex in 0..self.vertices {
            let id = ids.next()?;
            row.clear();
            row.ids = self.names().kind;
            let (mut known, mut known_label) = (first_known(vertex), row.store(id));
            for column in &mut columns {
                let name = Some(column.take()?).filter(|&name| name != NOISE);
                if let Some(name) = name.filter(|&name| name != known) {
                    (known, known_label) = (name, row.store(names.next()?));
                }
                labels.push(name.map(|_| known_label));
                numbers.push(name);
            }
            let named = || labels.iter().map(|label| label.map(|word| row.vertex(word)));
            if let Some(table) = &mut table {
                table.id(id);
                for label in named() {
                    match label {
                        Some(label) => table.id(label),
                        None => table.null(),
                    }
                }
                table.end_row()?;
            }
            if let Some(visitor) = &mut visitor {
                visitor(LabelRow { vertex: id, labels: &named().collect::<Vec<_>>(), numbers: &numbers })
                    .map_err(|cause| Error::io("hand over a row", cause))?;
            }
            labels.clear();
            numbers.clear();
            if (vertex + 1).is_multiple_of(PROGRESS_ROWS) {
                storage.monitor.advance(PROGRESS_ROWS);
            }
        }
        table.map_or(Ok(None), |table| table.complete())
    }

    fn label_columns(&self) -> Vec<ColumnSpec> {
        let labels = self.methods.iter().map(|method| ColumnSpec {
            is_optional: matches!(method, Method::Hdbscan { .. }),
            ..ColumnSpec::ids(&method.column_name(), self.names().kind)
        });
        [ColumnSpec::ids("vertex", self.ids.kind)].into_iter().chain(labels).collect()
    }
}
