//! Listing all of a graph's vertices, in the order of their ids, for an output that keeps those without an edge.

use crate::error::Result;
use crate::format::write::Writer;
use crate::graph::{Batch, BitSet, Edge, IdKind, Vertex, Word, insert_shared};
use crate::ids::{IdMap, Ids};
use crate::ingest::OpenEdges;
use crate::ingest::state::GraphStats;
use crate::storage::{After, Scanner, Storage, Tape, TapeReader, TapeWriter};

/// Bytes of vertices handed to the writer at a time: few enough to count among the process's own needs.
const LISTED: usize = 16 << 10;

/// Tells `writer` of every vertex, if it keeps them. Ids that are numbered by an offset can have gaps, which only the
/// `edges` show. A run that resumes may have no edges left, so with a checkpoint the gaps are kept in `used_numbers`.
pub(super) fn list_vertices<E: Edge>(
    storage: &Storage,
    id_map: &IdMap,
    stats: &GraphStats,
    edges: Option<&OpenEdges<E>>,
    used_numbers: &mut Option<Tape<u64>>,
    writer: &mut Writer<'_>,
) -> Result<()> {
    if !writer.keeps_vertices() {
        return Ok(());
    }
    if let Ids::Offset { first } = id_map.ids
        && let Some(end) = first.checked_add(stats.id_bound)
        && stats.id_bound == stats.vertices
        && id_map.kind != IdKind::Signed
    {
        writer.declare(first..end);
        return Ok(());
    }
    let (mut batch, kind) = (Batch::default(), id_map.kind);
    (batch.ids, batch.lone) = (kind, true);
    let mut add = |id: Vertex<'_>| {
        if batch.bytes() >= LISTED {
            writer.write(&batch)?;
            batch.clear();
            (batch.ids, batch.lone) = (kind, true);
        }
        let id = batch.store(id);
        batch.rows.push([id, id, 1]);
        Ok(())
    };
    id_map.for_each_keyed(storage, &mut add)?;
    if let Ids::Offset { mut first } = id_map.ids {
        let mut add_members = |words: &[u64]| {
            words.members().try_for_each(|number| add(kind.number(first.wrapping_add(number as u64))))?;
            first = first.wrapping_add(64 * words.len() as u64);
            Ok(())
        };
        if let Some(used_numbers) = used_numbers {
            TapeReader::new(storage, used_numbers.clone(), 0)?.for_each(add_members)?;
        } else {
            let copy = storage.has_checkpoint().then(|| TapeWriter::new(storage, 2 * storage.sizes().small_block()));
            let copy = copy.transpose()?;
            mark_ends(storage, edges.expect("the run has not resumed"), stats.id_bound, |words| {
                copy.iter().try_for_each(|copy| copy.append(words))?;
                add_members(words)
            })?;
            *used_numbers = copy.map(TapeWriter::finish).transpose()?;
        }
    }
    writer.write(&batch)
}

/// Hands over a bitmap of the ends of `edges`, which are below `span`: in each pass, as much as there is room for.
pub(super) fn mark_ends<E: Edge>(
    storage: &Storage,
    edges: &OpenEdges<E>,
    span: u64,
    mut visit: impl FnMut(&[u64]) -> Result<()>,
) -> Result<()> {
    let mut start = 0;
    while start < span {
        let words = (storage.budget.free() / 16).min((span - start).div_ceil(64) as usize).max(1);
        let mut bits = storage.budget.buffer::<u64>(words, "listing the vertices")?;
        let shared = u64::share(&mut bits);
        let mark = |edges: &[E]| {
            let ends = edges.iter().flat_map(|edge| <[usize; 2]>::from(edge.ends()));
            ends.for_each(|end| insert_shared(shared, (end as u64).wrapping_sub(start)));
            storage.monitor.check()
        };
        match edges {
            OpenEdges::Loaded(edges) => edges.chunks(1 << 20).try_for_each(mark)?,
            OpenEdges::Stored(source) => Scanner::new(storage, source.least_buffer(), storage.budget.free() / 2)?
                .scan(&**source, After::Keep, &mut vec![(); storage.threads], |(), edges| mark(edges))?,
        }
        visit(&bits)?;
        start = start.saturating_add(64 * words as u64);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use crate::settings::Setup;
    use crate::solve::tests::solve_with;
    use crate::storage::Storage;
    use crate::{Hierarchy, Input, Options, Output, Strategy, Vertex};

    #[test]
    fn a_saved_forest_has_all_vertices_and_the_same_bytes_in_every_budget() {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut random) = (folder.path().join("forest.spw"), fastrand::Rng::with_seed(5));
        // Every fifth id has only self-loops, and a tenth or so of the others never occur.
        let ends = |_| (random.u64(..6000), random.u64(..6000), random.i64(-9..9));
        let rows: Vec<_> = (0..9000).map(ends).map(|(u, v, w)| (u, if u % 5 == 0 { u } else { v | 1 }, w)).collect();
        let names: Vec<_> = (0..6002).map(|id| format!("vertex number {id}")).collect();
        let spellings: [&dyn Fn(u64) -> Vertex<'static>; 3] =
            [&|id| (id + 7).into(), &|id| (id as i64 - 100).into(), &|id| (id << 51).into()];
        let mut graphs: Vec<Vec<_>> =
            spellings.iter().map(|id| rows.iter().map(|&(u, v, w)| (id(u), id(v), w)).collect()).collect();
        let name = |id: u64| Vertex::Name(&names[id as usize]);
        graphs.push(rows.iter().map(|&(u, v, w)| (name(u), name(v), w)).collect());
        for edges in graphs {
            let saved = [(Strategy::Auto, 16 << 20), (Strategy::Sort, 1 << 20), (Strategy::Auto, 96 << 10)];
            let [ample, stored, tight] = saved.map(|(strategy, memory)| {
                let options = Options { strategy, ..Options::default() };
                let setup = Setup::with_storage(&options, Storage::for_tests(memory, 2));
                let report = solve_with(Input::slice(&edges), Output::file(&path), &setup).unwrap();
                assert_eq!(report.io.scratch_written_bytes > 0, memory < 16 << 20);
                std::fs::read(&path).unwrap()
            });
            assert!(ample == stored && ample == tight);
            let expected: BTreeSet<_> =
                edges.iter().flat_map(|edge| [edge.0.to_string(), edge.1.to_string()]).collect();
            let forest = Hierarchy::read(Input::files([&path]), &Options::default()).unwrap();
            assert_eq!(forest.vertices().map(|id| id.to_string()).collect::<BTreeSet<_>>(), expected);
        }
    }
}
