//! Reading several files as one graph.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::open::FileReader;
use super::summary::{FileSummary, ReadSummary};
use crate::error::Result;
use crate::format::folder::{
    VERSIONED_ADVICE, folder_columns, named_by_user, unread_partition, versioned_table_around,
};
use crate::format::input::{KeptHeads, expand};
use crate::format::pipeline::{Dispatcher, PositionTracker, SharedState, with_workers};
use crate::format::position::FinishedFiles;

/// The most descriptions that a run's summary can usefully show.
const MOST_DESCRIPTIONS: usize = 8;

/// Reads the files and folders in `paths`, from the position that `tracker` holds. The summary has no counts.
pub(super) fn read<'a>(
    paths: &[PathBuf],
    heads: KeptHeads,
    shared: &'a SharedState<'a>,
    tracker: PositionTracker<'a>,
) -> Result<ReadSummary> {
    let SharedState { storage, options, .. } = *shared;
    let (named, paths) = (paths, expand(paths)?);
    let (done, left) = paths.split_at(tracker.position.files.done);
    storage.monitor.advance(done.iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum());
    let header = tracker.position.files.header.clone().or_else(|| options.part.as_ref()?.spec.header.clone());
    let mut reader = FileReader { heads, header, unfinished_matrix: None };
    let metadata = tracker.metadata.clone();
    let mut finished = FinishedFiles::default();
    with_workers(shared, tracker, |dispatcher| {
        let by_user = named_by_user(named, options);
        dispatcher.sample.named = by_user.to_vec();
        for path in left {
            dispatcher.folder_columns = folder_columns(path, named, options);
            let summary = reader.read(path, dispatcher)?;
            warn_of_folders(path, by_user, &summary, shared);
            finish_file(path, summary, dispatcher);
            let tracker = &mut dispatcher.tracker;
            tracker.position.files.header.clone_from(&reader.header);
            if tracker.position.files.done == paths.len() && tracker.checkpoints.is_some() {
                storage.end_phase();
            }
            tracker.save_if_due(|| None)?;
        }
        finished = std::mem::take(&mut dispatcher.tracker.position.files);
        Ok(())
    })?;

    let metadata = std::mem::take(&mut *metadata.lock());
    let direction = metadata.iter().find_map(|file| file.direction);
    finished.declared.extend(metadata.into_iter().filter_map(|file| file.declared));
    let declared = declared_vertices(finished.declared, paths.len(), shared)?;
    Ok(ReadSummary { declared, direction, descriptions: finished.descriptions, ..ReadSummary::default() })
}

/// Warns if the folders around the file at `path` show that reading the file by itself may give the wrong edges.
fn warn_of_folders(path: &Path, named: &[PathBuf], summary: &FileSummary, shared: &SharedState<'_>) {
    let file = path.display();
    if summary.description.starts_with("Parquet")
        && let Some(table) = path.parent().and_then(versioned_table_around)
    {
        shared.warn_here("versions", format!("{file}: this file is part of {table}, {VERSIONED_ADVICE}"));
    }
    if summary.weighted == Some(false)
        && !shared.options.unweighted
        && let Some(folder) = unread_partition(path, named)
    {
        let (folder, advice) = (folder.display(), "if its name holds an end or the weight, give the folder above it");
        shared.warn_here("partition", format!("{file}: every edge weighs 1, and {folder} is not a column; {advice}"));
    }
}

/// Adds the file at `path` to the finished files of the read position.
fn finish_file(path: &Path, summary: FileSummary, dispatcher: &mut Dispatcher<'_>) {
    let weighted = || Some((path.display().to_string(), summary.weighted?));
    dispatcher.shared.options.report_finding(|found| found.weighted = found.weighted.take().or_else(weighted));
    dispatcher.tracker.pass = 0;
    dispatcher.tracker.position.is_held_back = false;
    let files = &mut dispatcher.tracker.position.files;
    files.done += 1;
    files.declared.extend(summary.vertices.map(|count| 1..count + 1));
    let known = &mut files.descriptions;
    if known.len() <= MOST_DESCRIPTIONS && !known.contains(&summary.description) {
        known.push(if known.len() < MOST_DESCRIPTIONS { summary.description } else { "and in other ways".to_owned() });
    }
    if summary.weighted.is_some_and(|weighted| *files.weighted.get_or_insert(weighted) != weighted) {
        let warning = "only some of the files have weights; the edges of the others weigh 1";
        dispatcher.shared.warn_here("weights", format!("{}: {warning}", path.display()));
    }
}

/// Combines the `ranges` of ids that files declared. If every file declared a range and the ranges leave no gap, their
/// union is the graph's vertex set, and is returned. Otherwise the ids are delivered one by one as lone vertices.
fn declared_vertices(
    mut ranges: Vec<Range<u64>>,
    file_count: usize,
    shared: &SharedState<'_>,
) -> Result<Option<Range<u64>>> {
    let options = shared.options;
    if options.vertex_count.is_some() || ranges.is_empty() {
        return Ok(None);
    }
    let no_other_vertices = ranges.len() == file_count && options.vertices.is_none() && !options.forces_names();
    ranges.sort_unstable_by_key(|ids| ids.start);
    ranges.dedup_by(|next, ids| {
        let touches = next.start <= ids.end;
        if touches {
            ids.end = ids.end.max(next.end);
        }
        touches
    });
    if no_other_vertices && ranges.len() == 1 {
        return Ok(ranges.pop());
    }
    shared.deliver_here(|out| ranges.into_iter().flatten().try_for_each(|id| out.add_vertex(id.into())))?;
    Ok(None)
}
