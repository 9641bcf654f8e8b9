//! Matching clusters with earlier names, by sorting and merging lists.

use std::path::Path;

use super::earlier::{self, Earlier, LABEL, VERTEX, text_of_key, write_key};
use crate::cluster::labels::{Labels, NOISE};
use crate::cluster::report::CutSummary;
use crate::error::{Error, Result, quoted};
use crate::graph::Vertex;
use crate::ids::{IdMap, IdMapWriter, IdReader};
use crate::settings::Setup;
use crate::storage::sort::SortingWriter;
use crate::storage::{ForwardArray, List, ListReader, ListWriter, Storage};

/// In place of an earlier label: the vertex is new, or was noise.
const NO_LABEL: u64 = u64::MAX;

/// Gives the clusters of each cut their names.
pub(in crate::cluster) struct KeptNames<'a> {
    setup: &'a Setup,
    path: &'a Path,
    ids: &'a IdMap,
    vertices: u64,
    /// The memory with which a column of labels may be read from disk.
    stream_bytes: usize,
    /// The names of all clusters so far.
    names: IdMapWriter,
}

impl<'a> KeptNames<'a> {
    /// `path` has the earlier labels, and `ids` are those of this run's `vertices`.
    pub(in crate::cluster) fn new(
        setup: &'a Setup,
        path: &'a Path,
        ids: &'a IdMap,
        vertices: u64,
        stream_bytes: usize,
    ) -> Result<Self> {
        Ok(Self { setup, path, ids, vertices, stream_bytes, names: IdMapWriter::for_names(&setup.storage)? })
    }

    /// Replaces the vertices that name the clusters of the cut with this `index` by numbers of names.
    pub(in crate::cluster) fn rename(
        &mut self,
        index: usize,
        labels: &mut Labels,
        summary: &mut CutSummary,
    ) -> Result<()> {
        let storage = &self.setup.storage;
        let earlier = earlier::read(self.setup, self.path, index, self.ids.kind)?;
        let (members, suffix) = self.members(&earlier, &labels.of_vertices)?;
        let winners = winners(storage, claims(storage, &members, summary)?, summary)?;
        let kept = self.add_kept_names(&earlier, winners)?;
        let names = self.add_other_names(&earlier, labels, kept, suffix)?;
        drop(earlier);

        if let Some(sizes) = &mut labels.sizes {
            let (mut renamed, mut names) = (ListWriter::new(storage, sizes.len())?, names.reader(storage)?);
            sizes
                .reader(storage)?
                .for_each(|rows| rows.iter().try_for_each(|row| renamed.push([names.take()?, row[1]])))?;
            *sizes = renamed.finish()?;
        }
        let mut renamed = ListWriter::with_memory(storage, self.vertices, self.stream_bytes)?;
        // A vertex gets one more than its cluster's name, so that noise has 0.
        let mut of_vertices = ForwardArray::<u64>::read_last(storage, self.vertices, storage.budget.free() / 3)?;
        let (mut members, mut names) = (members.into_reader(storage)?, names.into_reader(storage)?);
        while let Some(&[cluster, ..]) = members.peek()?.first() {
            let name = names.take()?;
            while let Some([_, _, vertex]) = members.next_if(|member| member[0] == cluster)? {
                of_vertices.put(vertex, name + 1)?;
            }
        }
        (0..self.vertices)
            .try_for_each(|vertex| renamed.push(of_vertices.get(vertex)?.checked_sub(1).unwrap_or(NOISE)))?;
        labels.of_vertices = renamed.finish()?;
        Ok(())
    }

    /// The map from the numbers of names to the names.
    pub(in crate::cluster) fn finish(self) -> Result<IdMap> {
        self.names.finish()
    }

    /// The cluster, the earlier label and the number of each vertex that is not noise, in ascending order. Also returns a
    /// suffix that no id and no earlier name ends in.
    fn members(&self, earlier: &Earlier, labels: &List<u64>) -> Result<(List<[u64; 3]>, u128)> {
        let storage = &self.setup.storage;
        let (mut ids, mut labels) = (self.ids.in_order(storage)?, labels.reader(storage)?);
        let (mut keys, mut rows) = (KeyCursor::new(storage, earlier)?, earlier.rows.reader(storage)?);
        let (mut members, mut key, mut highest_suffix) =
            (SortingWriter::new(storage, self.vertices)?, String::new(), 1);
        while keys.current().is_some_and(|key| key.starts_with(LABEL)) {
            highest_suffix = highest_suffix.max(suffix_of(&keys.key));
            keys.advance()?;
        }
        for vertex in 0..self.vertices {
            write_key(VERTEX, ids.next()?, self.ids.kind, &mut key);
            highest_suffix = highest_suffix.max(suffix_of(&key));
            let mut label = NO_LABEL;
            if let Some(number) = keys.seek(&key)? {
                while rows.next_if(|row| row[0] < number)?.is_some() {}
                label = rows.take()?[1];
                if rows.next_if(|row| row[0] == number)?.is_some() {
                    let message =
                        format!("the vertex {} has two labels; keep one row", quoted(text_of_key(&key).as_bytes()));
                    return Err(Error::input(self.path.display(), message));
                }
            }
            let cluster = labels.take()?;
            if cluster != NOISE {
                members.push([cluster, label, vertex])?;
            }
        }
        Ok((members.finish()?, u128::from(highest_suffix) + 1))
    }

    /// Adds the names of the `winners`. Returns each winning cluster and the number of its name, in ascending order.
    fn add_kept_names(&mut self, earlier: &Earlier, winners: List<[u64; 2]>) -> Result<List<[u64; 2]>> {
        let storage = &self.setup.storage;
        let mut kept = SortingWriter::new(storage, winners.len())?;
        let (mut keys, mut winners) = (KeyCursor::new(storage, earlier)?, winners.into_reader(storage)?);
        while let Some([label, cluster]) = winners.next()? {
            (keys.number..label).try_for_each(|_| keys.advance())?;
            kept.push([cluster, self.names.push_name(&text_of_key(&keys.key))?])?;
        }
        kept.finish()
    }

    /// Names the clusters that are not among `kept`. Returns the number of each cluster's name, in the clusters' order.
    fn add_other_names(
        &mut self,
        earlier: &Earlier,
        labels: &Labels,
        kept: List<[u64; 2]>,
        suffix: u128,
    ) -> Result<List<u64>> {
        let storage = &self.setup.storage;
        let (mut ids, mut of_vertices) = (self.ids.in_order(storage)?, labels.of_vertices.reader(storage)?);
        let (mut keys, mut kept) = (KeyCursor::new(storage, earlier)?, kept.into_reader(storage)?);
        let (mut names, mut key) = (ListWriter::new(storage, labels.clusters)?, String::new());
        for vertex in 0..self.vertices {
            let id = ids.next()?;
            if of_vertices.take()? != vertex {
                continue;
            }
            write_key(LABEL, id, self.ids.kind, &mut key);
            names.push(match kept.next_if(|row| row[0] == vertex)? {
                Some([_, name]) => name,
                None if keys.seek(&key)?.is_some() => self.names.push_name(&format!("{id}~{suffix}"))?,
                None => self.names.push_name(&id.to_string())?,
            })?;
        }
        names.finish()
    }
}

/// The number behind the last `~` of `name`, or 0. A number beyond `u64` is of no use as a bound, and gives 0 too.
fn suffix_of(name: &str) -> u64 {
    name.rsplit_once('~').and_then(|(_, digits)| digits.parse().ok()).filter(|&suffix| suffix < u64::MAX).unwrap_or(0)
}

/// Takes the next run of `members` with one cluster and one earlier label. Returns that label and the run's length.
fn next_share(members: &mut ListReader<[u64; 3]>, cluster: u64) -> Result<Option<(u64, u64)>> {
    let Some([_, label, _]) = members.next_if(|member| member[0] == cluster)? else { return Ok(None) };
    let mut count = 1;
    while members.next_if(|member| member[..2] == [cluster, label])?.is_some() {
        count += 1;
    }
    Ok(Some((label, count)))
}

/// The earlier labels among each cluster's `members`, in ascending order: the label, a rank, and the cluster. The label
/// that a cluster claims comes a second time, with a rank that is lower the more members had the label. Counts the merges.
fn claims(storage: &Storage, members: &List<[u64; 3]>, summary: &mut CutSummary) -> Result<List<[u64; 3]>> {
    let mut claims = SortingWriter::new(storage, 2 * members.len())?;
    let (mut members, mut merges) = (members.reader(storage)?, 0);
    while let Some(&[cluster, ..]) = members.peek()?.first() {
        let (mut best, mut labels) = (None, 0);
        while let Some((label, count)) = next_share(&mut members, cluster)? {
            if label != NO_LABEL {
                claims.push([label, NO_CLAIM, cluster])?;
                best = best.into_iter().chain([(NO_CLAIM - count, label)]).min();
                labels += 1;
            }
        }
        best.map_or(Ok(()), |(rank, label)| claims.push([label, rank, cluster]))?;
        merges += u64::from(labels > 1);
    }
    summary.merges = Some(merges);
    claims.finish()
}

/// The rank of a row that only says that a cluster has members with a label.
const NO_CLAIM: u64 = u64::MAX;

/// Each earlier label that is claimed, and the cluster that keeps it. Counts those, and the splits.
fn winners(storage: &Storage, claims: List<[u64; 3]>, summary: &mut CutSummary) -> Result<List<[u64; 2]>> {
    let (mut winners, mut splits) = (ListWriter::new(storage, claims.len() / 2)?, 0);
    let mut claims = claims.into_reader(storage)?;
    while let Some(&[label, rank, cluster]) = claims.peek()?.first() {
        if rank != NO_CLAIM {
            winners.push([label, cluster])?;
        }
        let mut clusters = 0;
        while let Some([_, rank, _]) = claims.next_if(|claim| claim[0] == label)? {
            clusters += u64::from(rank == NO_CLAIM);
        }
        splits += u64::from(clusters > 1);
    }
    let winners = winners.finish()?;
    (summary.kept_names, summary.splits) = (Some(winners.len()), Some(splits));
    Ok(winners)
}

/// A place among the earlier run's keys, which only moves forward.
struct KeyCursor<'a> {
    keys: IdReader<'a>,
    count: u64,
    /// The number of `key`, or `count` at the end.
    number: u64,
    key: String,
}

impl<'a> KeyCursor<'a> {
    fn new(storage: &Storage, earlier: &'a Earlier) -> Result<Self> {
        let mut cursor =
            Self { keys: earlier.keys.in_order(storage)?, count: earlier.key_count, number: 0, key: String::new() };
        cursor.load().map(|()| cursor)
    }

    fn load(&mut self) -> Result<()> {
        if self.number < self.count {
            let Vertex::Name(key) = self.keys.next()? else { unreachable!("keys are names") };
            key.clone_into(&mut self.key);
        }
        Ok(())
    }

    fn current(&self) -> Option<&str> {
        (self.number < self.count).then_some(&self.key)
    }

    fn advance(&mut self) -> Result<()> {
        self.number += 1;
        self.load()
    }

    /// Moves to the first key that is not below `wanted`, and returns its number if it is `wanted`.
    fn seek(&mut self, wanted: &str) -> Result<Option<u64>> {
        while self.current().is_some_and(|key| key < wanted) {
            self.advance()?;
        }
        Ok((self.current() == Some(wanted)).then_some(self.number))
    }
}
