//! The ids of a sequence of vertices, one at a time, wherever the id map lies.

use super::id_map::{IdMap, Ids};
use super::join::join;
use super::key::{id, key_at};
use super::key_run::{KeyReader, KeyWriter};
use super::sorted_keys::{PREFETCHED_KEYS, SortedKeys};
use crate::error::Result;
use crate::graph::{IdKind, Vertex, prefetch};
use crate::storage::{List, ListReader, Reservation, Storage, Tape};

pub(crate) struct IdReader<'a> {
    kind: IdKind,
    source: Source<'a>,
}

enum Source<'a> {
    Offset {
        first: u64,
        vertices: Vertices,
    },
    InMemory {
        keys: &'a SortedKeys,
        vertices: Vertices,
    },
    /// The keys are on a tape, in the order in which they are wanted.
    OnDisk {
        keys: KeyReader,
        key: Vec<u8>,
        _memory: Reservation,
    },
}

enum Vertices {
    From(u64),
    Listed(ListReader<u64>),
}

impl Vertices {
    #[inline(always)]
    fn next(&mut self) -> Result<u64> {
        match self {
            Self::From(next) => Ok(std::mem::replace(next, *next + 1)),
            Self::Listed(list) => list.take(),
        }
    }
}

impl IdMap {
    /// Reads the ids of the vertices 0, 1, 2 and so on.
    pub(crate) fn in_order(&self, storage: &Storage) -> Result<IdReader<'_>> {
        let source = match &self.ids {
            &Ids::Offset { first } => Source::Offset { first, vertices: Vertices::From(0) },
            Ids::InMemory(keys) => Source::InMemory { keys, vertices: Vertices::From(0) },
            Ids::OnDisk(run) => self.read_tape(storage, run.tape.clone())?,
        };
        Ok(IdReader { kind: self.kind, source })
    }

    /// Reads the ids of `vertices`. If the map is on disk, this first joins the two, in all the memory that is free.
    pub(crate) fn ids_of(&self, storage: &Storage, vertices: List<u64>) -> Result<IdReader<'_>> {
        let listed = |vertices: List<u64>| vertices.into_reader(storage).map(Vertices::Listed);
        let source = match &self.ids {
            &Ids::Offset { first } => Source::Offset { first, vertices: listed(vertices)? },
            Ids::InMemory(keys) => Source::InMemory { keys, vertices: listed(vertices)? },
            Ids::OnDisk(run) => {
                let (vertices, mut answers) = (vertices.into_tape(storage)?, KeyWriter::new(storage)?);
                if !vertices.is_empty() {
                    join(storage, run, vertices, |&vertex| [vertex], &mut |_, key| answers.push(key))?;
                }
                self.read_tape(storage, answers.finish()?.tape)?
            }
        };
        Ok(IdReader { kind: self.kind, source })
    }

    fn read_tape(&self, storage: &Storage, entries: Tape<u8>) -> Result<Source<'static>> {
        let _memory = storage.budget.reserve(self.longest_key(), "a vertex name")?;
        Ok(Source::OnDisk { keys: KeyReader::new(storage, entries)?, key: Vec::new(), _memory })
    }
}

impl IdReader<'_> {
    /// The next id. The caller knows how many there are.
    #[inline]
    pub(crate) fn next(&mut self) -> Result<Vertex<'_>> {
        match &mut self.source {
            Source::Offset { first, vertices } => Ok(self.kind.number(first.wrapping_add(vertices.next()?))),
            Source::InMemory { keys, vertices } => {
                let (entries, starts) = (&*keys.entries, &*keys.starts);
                if let Vertices::Listed(list) = vertices
                    && let Some(ahead) = list.peek()?.get(..=2 * PREFETCHED_KEYS)
                {
                    prefetch(&starts[ahead[2 * PREFETCHED_KEYS] as usize]);
                    prefetch(&entries[starts[ahead[PREFETCHED_KEYS] as usize] as usize]);
                }
                Ok(id(self.kind, key_at(&entries[starts[vertices.next()? as usize] as usize..])))
            }
            Source::OnDisk { keys, key, .. } => {
                assert!(keys.next(key)?, "there is a further id");
                Ok(id(self.kind, key))
            }
        }
    }
}
