//! OLD-PATH: earlier names and signatures. Each calls its replacement. Delete the file once no caller needs it.
#![allow(dead_code)]

use super::columns::Columns;
use super::part::{PartExtent, PartFindings, ValueKinds};
use super::write::{Contents, Destination, Table, Writer};
use super::{Direction, Input, ReadOptions};
use crate::storage::Storage;

impl Input<'_> {
    pub(crate) fn directed(self, maximum: bool) -> Self {
        self.with_direction(Direction::new(maximum))
    }

    pub(crate) fn extent(&self) -> (&'static str, Option<u64>) {
        (self.progress_unit(), self.progress_total())
    }

    pub(crate) fn unpacking_memory(&self, storage: &Storage) -> usize {
        self.decoding_memory(storage)
    }
}

impl ReadOptions {
    pub(crate) fn note(&self, add: impl FnOnce(&mut PartFindings)) {
        self.report_finding(add);
    }

    pub(crate) fn extent(&self) -> &PartExtent {
        self.part_extent()
    }

    pub(crate) fn whole_kinds(&self) -> Option<ValueKinds> {
        self.graph_kinds()
    }
}

impl Columns {
    pub(crate) fn weighed(self, options: &ReadOptions) -> Self {
        self.with_options(options)
    }
}

impl Destination<'_> {
    pub(crate) fn for_forest(self, maximum: bool) -> Self {
        self.with_direction(Direction::new(maximum))
    }

    pub(crate) fn can_wait(&self, contents: Contents, memory: usize) -> bool {
        self.can_start_late(contents, memory)
    }
}

impl Writer<'_> {
    pub(crate) fn direct(&mut self, direction: Option<Direction>) {
        self.set_direction(direction);
    }
}

impl Table {
    pub(crate) fn minds_formulas(&self) -> bool {
        self.checks_formulas()
    }

    pub(crate) fn marks(&mut self, field: &[u8]) -> bool {
        self.needs_apostrophe(field)
    }
}
