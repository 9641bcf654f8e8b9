//! Keeps the command's own code from filling a small budget. Linux only.
//!
//! Code that has run once stays resident, and so do the pages around it: several MiB by the end of a run. Each phase
//! needs only a little code, so the command unmaps all of it when a phase begins. The pages stay in the page cache,
//! and come back when they are next used. The library never does this, because the process belongs to its caller.
//!
//! Unmapping a page loses any change that the process has made to it, such as a relocation or a debugger's
//! breakpoint. So `/proc/self/smaps` is read once, to list the read-only mappings that have no changed page in memory
//! or in swap. That list can go out of date, so before each release `/proc/self/pagemap` is asked which of the listed
//! pages are still the file's own. Some sandboxes have no pagemap, and there smaps is read afresh each time.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::OnceLock;

use crate::storage::host;

/// The monitor's hook for the start of a phase. `buffer_bytes` is the part of the budget that buffers may take.
pub(super) fn release_if_budget_is_small(buffer_bytes: usize) {
    // From 1 GiB up, the sixty-fourth of the budget that is set aside holds all the code.
    if buffer_bytes < 1 << 30 {
        release();
    }
}

/// Takes the code and constants of this program and of the C library out of the resident set. Under an interpreter,
/// which is idle while the command runs, it takes those of every loaded file.
pub(super) fn release() {
    static MAPPINGS: OnceLock<Vec<Range<usize>>> = OnceLock::new();
    let mappings = MAPPINGS.get_or_init(|| {
        let mappings = our_unchanged_mappings();
        mappings.iter().for_each(split_mapping);
        mappings
    });
    unmap(&resident_file_pages(mappings).unwrap_or_else(our_unchanged_mappings));
}

fn our_unchanged_mappings() -> Vec<Range<usize>> {
    let smaps = fs::read_to_string("/proc/self/smaps").unwrap_or_default();
    let our_code = [release as *const () as usize, libc::madvise as *const () as usize];
    unchanged_mappings(&smaps, |range| host::memory() > 0 || our_code.iter().any(|at| range.contains(at)))
}

/// The resident pages in `ranges` that belong to a file, and not to the process. `None` if there is no pagemap.
fn resident_file_pages(ranges: &[Range<usize>]) -> Option<Vec<Range<usize>>> {
    let pagemap = File::open("/proc/self/pagemap").ok()?;
    // SAFETY: the call takes only an integer.
    let page_size = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let mut runs = Vec::new();
    for range in ranges {
        let mut entries = vec![0u64; range.len() / page_size];
        let offset = range.start / page_size * size_of::<u64>();
        if pagemap.read_exact_at(bytemuck::cast_slice_mut(&mut entries), offset as u64).is_ok() {
            runs.extend(file_page_runs(&entries, range.start, page_size));
        }
    }
    Some(runs)
}

fn unmap(file_pages: &[Range<usize>]) {
    for run in file_pages {
        // SAFETY: the kernel has just said that these pages are a file's own, so the next access maps the same bytes
        // again. They are read-only, and no thread of the command loads or unloads a library. Locked pages make the
        // call fail, which does no harm.
        unsafe { libc::madvise(run.start as *mut libc::c_void, run.len(), libc::MADV_DONTNEED) };
    }
}

/// The runs of resident file pages, from the `pagemap` entries of the pages that begin at the address `start`.
fn file_page_runs(entries: &[u64], mut start: usize, page_size: usize) -> impl Iterator<Item = Range<usize>> {
    // proc_pid_pagemap(5): bit 63 is "present in RAM", and bit 61 is "file-mapped or shared".
    let is_file_page = |entry: &u64| entry >> 63 == 1 && entry >> 61 & 1 == 1;
    entries.chunk_by(move |a, b| is_file_page(a) == is_file_page(b)).filter_map(move |run| {
        let addresses = start..start + run.len() * page_size;
        start = addresses.end;
        is_file_page(&run[0]).then_some(addresses)
    })
}

/// One entry of `/proc/self/smaps`.
struct Mapping<'a> {
    addresses: Range<usize>,
    writable: bool,
    device: &'a str,
    inode: &'a str,
    /// Whether a page differs from the file: the process has a copy of its own, in memory or in swap.
    changed: bool,
}

/// The read-only, unchanged mappings of each file that has a mapping for which `is_wanted` holds.
fn unchanged_mappings(smaps: &str, is_wanted: impl Fn(&Range<usize>) -> bool) -> Vec<Range<usize>> {
    let mut mappings: Vec<Mapping<'_>> = Vec::new();
    for line in smaps.lines() {
        match (&line.split_whitespace().collect::<Vec<_>>()[..], mappings.last_mut()) {
            (&["Anonymous:" | "Swap:", size, _], Some(mapping)) => mapping.changed |= size != "0",
            (&[addresses, rights, _, device, inode, ..], _) => {
                let hex = |text| usize::from_str_radix(text, 16).ok();
                if let Some(addresses) = addresses.split_once('-').and_then(|(start, end)| Some(hex(start)?..hex(end)?))
                {
                    mappings.push(Mapping { addresses, writable: rights.contains('w'), device, inode, changed: false });
                }
            }
            _ => {}
        }
    }
    mappings.retain(|mapping| mapping.inode != "0");
    let wanted: Vec<_> = mappings.iter().filter(|mapping| is_wanted(&mapping.addresses)).collect();
    let is_of_wanted_file = |mapping: &Mapping<'_>| {
        wanted.iter().any(|other| other.device == mapping.device && other.inode == mapping.inode)
    };
    let unchanged =
        mappings.iter().filter(|mapping| !mapping.writable && !mapping.changed && is_of_wanted_file(mapping));
    unchanged.map(|mapping| mapping.addresses.clone()).collect()
}

/// Cuts a mapping into small ones. A page fault maps the pages around it too, up to a whole large folio of the page
/// cache, but never beyond its mapping.
#[inline(always)]
fn split_mapping(range: &Range<usize>) {
    /// A smaller piece costs more page faults. With pieces of 32 KiB, the code of a sweep that saves checkpoints
    /// came to 5.3 MiB, which overfills a budget of 16M. With these it comes to 3.8 MiB.
    const PIECE: usize = 16 << 10;
    // The kernel merges neighbouring mappings unless their advice differs, so every second piece gets other advice.
    // The pieces go by address, so that a second cut falls where the first did. This is a plain loop because an
    // iterator's code could lie anywhere in the file, and running it would map more pages.
    let mut start = (range.start + 2 * PIECE - 1) & !(2 * PIECE - 1);
    while start < range.end {
        let len = if range.end - start < PIECE { range.end - start } else { PIECE };
        // SAFETY: the advice changes only read-ahead, never the contents of memory.
        unsafe { libc::madvise(start as *mut libc::c_void, len, libc::MADV_RANDOM) };
        start += 2 * PIECE;
    }
}

/// For the loader to run before any other code of the Python module. On top of the interpreter, the module's first few
/// page faults could otherwise map more code than the smallest budget holds.
///
/// This runs on every import, since the module cannot yet know whether it will be the command. It only turns
/// read-ahead down for the module's own file, and unmaps nothing.
#[inline(always)]
pub extern "C" fn on_load() {
    // The linker puts these at the start of the module, and at the end of what comes from its file.
    unsafe extern "C" {
        static __ehdr_start: u8;
        static _edata: u8;
    }
    split_mapping(&(&raw const __ehdr_start as usize..&raw const _edata as usize));
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn only_unchanged_read_only_mappings_of_our_files_are_listed() {
        let mapping = |range, rights, inode, anonymous, swap| {
            format!(
                "{range} {rights} 0 fe:00 {inode} /a b\nAnonymous: {anonymous} kB\nSwap: {swap} kB\nSwapPss: 0 kB\n\
                 VmFlags: rd ex mr mw me\n"
            )
        };
        let smaps = [
            mapping("1000-2000", "r--p", 7, 0, 0),
            mapping("2000-3000", "r-xp", 7, 0, 0),
            mapping("3000-4000", "r--p", 7, 4, 0),
            mapping("4000-5000", "r--p", 7, 0, 4),
            mapping("5000-6000", "rw-p", 7, 0, 0),
            mapping("6000-7000", "r-xp", 8, 0, 0),
            mapping("7000-8000", "r-xp", 0, 0, 0),
        ];
        let is_wanted = |range: &Range<usize>| [0x2000, 0x7000].contains(&range.start);
        assert_eq!(unchanged_mappings(&smaps.concat(), is_wanted), [0x1000..0x2000, 0x2000..0x3000]);
    }

    #[test]
    fn private_swapped_and_absent_pages_end_a_run() {
        let [file, private, swapped, absent] = [0b101 << 61, 0b100 << 61, 0b010 << 61, 0];
        let entries = [file, file, private, file, swapped, absent, file];
        assert_eq!(file_page_runs(&entries, 100, 10).collect::<Vec<_>>(), [100..120, 130..140, 160..170]);
    }

    /// As when a debugger sets a breakpoint, or the addresses of an unloaded library are used again.
    #[test]
    fn a_listed_range_that_has_changed_keeps_its_contents() {
        const LEN: usize = 256 << 10;
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&vec![1; LEN]).unwrap();
        // SAFETY: nothing else can open the file.
        let mut patched = unsafe { memmap2::MmapOptions::new().map_copy(&file) }.unwrap();
        let mut anonymous = memmap2::MmapMut::map_anon(LEN).unwrap();
        patched[LEN / 2] = 2;
        anonymous.fill(3);
        let sums = || [&patched, &anonymous].map(|map| map.iter().map(|&byte| usize::from(byte)).sum::<usize>());
        let before = sums();
        let ranges = [&patched, &anonymous].map(|map| map.as_ptr() as usize..map.as_ptr() as usize + LEN);
        unmap(&resident_file_pages(&ranges).unwrap_or_default());
        assert_eq!(sums(), before);
    }
}
