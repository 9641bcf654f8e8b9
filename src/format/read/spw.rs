//! Reading `.spw` files. Workers check and decode the blocks. The end block's totals are checked after the last block.

use parking_lot::Mutex;

use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::metadata::{Direction, GraphMetadata};
use crate::format::options::{Format, ReadOptions, check_id};
use crate::format::parse::{BatchBuilder, Chunk, Parser};
use crate::format::pipeline::{Chunker, SharedMetadata};
use crate::format::spw::{self, Block, Content, HEADER, LARGEST_BLOCK};
use crate::graph::{Batch, IdKind, WeightKind};

/// Whether to read a file that starts with `head` as `.spw`. Half of the signature is enough, so that a damaged
/// signature is reported as damage.
pub(super) fn recognise(head: &[u8], options: &ReadOptions) -> bool {
    options.format == Format::Spw || options.format == Format::Auto && head.starts_with(&spw::MAGIC[..4])
}

pub(super) fn read(mut chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    let ReadOptions { unweighted, vertex_count, direction, .. } = *chunker.options;
    spw::check_header(chunker.rest()).map_err(|message| Error::input(chunker.file, message))?;
    chunker.consume(HEADER);
    let metadata = chunker.dispatcher.tracker.metadata.clone();
    chunker.parse(BlockParser { vertex_count, direction, metadata, totals: Mutex::default() })?;
    let weights = if unweighted { "; every edge weighs 1" } else { "" };
    Ok(FileSummary { description: format!("spw, version {}{weights}", spw::VERSION), ..FileSummary::default() })
}

struct BlockParser {
    vertex_count: Option<u64>,
    direction: Option<Direction>,
    metadata: SharedMetadata,
    totals: Mutex<Totals>,
}

/// What the blocks have shown so far. This is the parser's saved state, so its JSON form must not change.
#[derive(Default, serde::Serialize, serde::Deserialize)]
struct Totals {
    /// The wrapping sum of the blocks' checksums.
    checksums: u64,
    ids: IdKind,
    /// The least and greatest id, if they are numbers.
    extremes: Option<(u64, u64)>,
    /// The offset of the last block of rows.
    last: u64,
    /// The end block's offset, its number of edges, its sum of checksums, and the graph's metadata.
    end: Option<(u64, u64, u64, GraphMetadata)>,
}

const AFTER_END: &str = "the file goes on after its end; give .spw files one by one, and do not join them";

fn deliver(batch: &Batch, out: &mut BatchBuilder<'_>) -> Result<()> {
    if batch.lone {
        return batch.rows.iter().try_for_each(|row| out.add_vertex(batch.vertex(row[0])));
    }
    let mut rows = batch.rows.as_slice();
    while let Some(&[source, target, weight]) = rows.split_off_first() {
        out.add_edge(batch.vertex(source), batch.vertex(target), batch.weights.weight(weight))?;
        if (out.batch.ids, out.batch.weights) == (batch.ids, batch.weights)
            && batch.ids != IdKind::Name
            && !out.is_full()
        {
            let now = rows.split_off(..rows.len().min(out.free_rows()?)).unwrap_or_default();
            out.batch.rows.extend_from_slice(now);
        }
    }
    Ok(())
}

impl Parser for BlockParser {
    fn save_state(&self) -> Option<String> {
        serde_json::to_string(&*self.totals.lock()).ok()
    }

    fn restore_state(&self, state: &str) {
        *self.totals.lock() = serde_json::from_str(state).unwrap_or_default();
    }

    fn cut(&self, bytes: &[u8]) -> usize {
        let mut at = 0;
        while let Some(len) = Block::stated_len(&bytes[at..]) {
            match len {
                HEADER..=LARGEST_BLOCK if at + len <= bytes.len() => at += len,
                HEADER..=LARGEST_BLOCK => break,
                // The parser meets the same length, and reports it.
                _ => return bytes.len(),
            }
        }
        at
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let mut at = 0;
        let mut batch = Batch::default();
        while at < chunk.bytes.len() {
            let offset = chunk.start.offset + at as u64;
            let failed = |message: &str| Error::input(format_args!("{}, byte {offset}", chunk.file), message);
            let block = Block::check(&chunk.bytes[at..], offset).map_err(failed)?;
            at += block.len();
            let content =
                block.decode(&mut batch).ok_or_else(|| failed("this block does not follow the .spw format"))?;
            if let Content::End { edges, checksums, metadata } = content {
                let earlier = self.totals.lock().end.replace((offset, edges, checksums, metadata));
                return if at < chunk.bytes.len() || earlier.is_some() { Err(failed(AFTER_END)) } else { Ok(()) };
            }
            if self.vertex_count.is_some() {
                let mut ends = batch.rows.iter().flat_map(|row| &row[..2]);
                ends.try_for_each(|&end| check_id(batch.vertex(end), self.vertex_count)).map_err(|id| failed(&id))?;
            }
            if chunk.options.unweighted {
                batch.weights = WeightKind::Natural;
                batch.rows.iter_mut().for_each(|row| row[2] = 1);
            }
            let widen = |(low, high): (u64, u64), &[u, v, _]: &[u64; 3]| (low.min(u).min(v), high.max(u).max(v));
            let (low, high) = batch.rows.iter().fold((u64::MAX, 0), widen);
            let mut totals = self.totals.lock();
            totals.extremes = Some(widen(totals.extremes.unwrap_or((low, high)), &[low, high, 0]));
            totals.checksums = totals.checksums.wrapping_add(block.checksum().into());
            totals.ids = totals.ids.join(batch.ids);
            totals.last = totals.last.max(offset);
            drop(totals);
            deliver(&batch, out)?;
        }
        Ok(())
    }

    fn finish(&self, file: &str, rows: u64) -> Result<Option<String>> {
        let totals = std::mem::take(&mut *self.totals.lock());
        let refuse = |message: &str| Err(Error::input(file, message));
        let Some((offset, edges, checksums, metadata)) = totals.end else {
            return refuse("the file is cut off: it has no end block");
        };
        if offset < totals.last {
            return refuse(AFTER_END);
        }
        if (edges, checksums) != (rows, totals.checksums) {
            return refuse("the file is damaged: its blocks are not those that its end block counts");
        }
        if let Some(ids) = &metadata.declared {
            let inside = totals.extremes.is_none_or(|(low, high)| ids.contains(&low) && ids.contains(&high));
            if !inside || matches!(totals.ids, IdKind::Signed | IdKind::Name) {
                return refuse("the file is damaged: it has ids outside the range that it declares");
            }
            check_id((ids.end - 1).into(), self.vertex_count).or_else(|message| refuse(&message).map(drop))?;
        }
        let mut earlier = self.metadata.lock();
        match (metadata.direction, self.direction.or_else(|| earlier.iter().find_map(|file| file.direction))) {
            (Some(saved), Some(wanted)) if saved != wanted => {
                let remedy = match (self.direction, saved) {
                    (None, _) => "do not mix the two",
                    (_, Direction::Maximum) => "give --maximum, or convert it to .csv to use it as a plain graph",
                    (_, Direction::Minimum) => "leave out --maximum, or convert it to .csv to use it as a plain graph",
                };
                return refuse(&format!(
                    "it holds a {saved} forest, which lacks the edges of a {wanted} one; {remedy}"
                ));
            }
            _ => earlier.push(metadata),
        }
        Ok(None)
    }
}
