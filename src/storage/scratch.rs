//! Scratch space: one file, handed out in extents.
//!
//! Without a checkpoint the file has no name, so it is private and disappears however the process ends. One file
//! also means one descriptor, however many runs and buckets there are. It is sparse: an extent takes disk space only as
//! it is written.
//!
//! A dropped extent's space is *spare*. Giving spare space back can take as long as writing it did (ext4 with
//! `discard`), while overwriting it saves the file system an allocation. So spare space waits to be used again, and a
//! background thread gives back only a surplus. A write that would raise the peak gives back the surplus first.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::addresses::{Addresses, Vacancy};
use super::background::Background;
use super::direct::DirectIo;
use super::{ALIGN, Meter, Monitor, direct};
use crate::error::{Bytes, Error, ErrorKind, Result};

/// Spare space beyond one in this many of the bytes on disk is a surplus.
const SPARE_SHARE: u64 = 16;

/// What a run may use.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    /// Bytes for buffers.
    pub memory: usize,
    pub threads: usize,
    pub scratch: PathBuf,
    pub max_scratch: Option<u64>,
    pub direct: bool,
}

#[derive(Debug)]
pub(super) struct Scratch {
    limits: Limits,
    /// What the stored length of every block is a multiple of.
    pub align: usize,
    /// The option that names the folder.
    option: &'static str,
    meter: Arc<Meter>,
    monitor: Monitor,
    background: Arc<Background>,
    file: OnceLock<File>,
    direct: DirectIo,
    addresses: Mutex<Addresses>,
    /// Bytes that occupy the disk now, and how many of them are spare.
    held: AtomicU64,
    spare: AtomicU64,
    keeps_spare: AtomicBool,
    /// The background thread has been asked to give space back.
    trimming: AtomicBool,
    /// Locked while a hole is punched in the file. False once punching has failed.
    can_punch: Mutex<bool>,
    /// Bytes written since write-back was last started.
    dirty: Mutex<usize>,
}

/// The layout of a checkpoint's data file.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct FileMap {
    /// What the stored length of every block is a multiple of.
    pub align: usize,
    /// The base-2 logarithm of each extent's capacity, in the order of their offsets.
    pub capacities: Vec<u8>,
    /// The extents that the state refers to, in the same order.
    pub used: Vec<UsedExtent>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct UsedExtent {
    pub offset: u64,
    pub written: u64,
}

impl Scratch {
    pub(super) fn new(limits: Limits, meter: Arc<Meter>, monitor: Monitor, background: Arc<Background>) -> Self {
        Self {
            align: if limits.direct { ALIGN } else { size_of::<u64>() },
            option: "--scratch",
            // Under a quota every byte counts.
            keeps_spare: limits.max_scratch.is_none().into(),
            limits,
            meter,
            monitor,
            background,
            file: OnceLock::new(),
            direct: DirectIo::default(),
            addresses: Mutex::default(),
            held: 0.into(),
            spare: 0.into(),
            trimming: false.into(),
            can_punch: true.into(),
            dirty: 0.into(),
        }
    }

    /// Scratch space with the same limits in a checkpoint's `file`, which lies in `folder`. A file that has data
    /// keeps its `saved_align`, and so uses direct I/O only if it was written for that.
    pub(super) fn in_file(&self, folder: &Path, file: File, saved_align: Option<usize>) -> Self {
        let align = saved_align.unwrap_or(self.align);
        if align < self.align {
            self.monitor.warn("the checkpoint was made without --direct-io, so its data goes through the page cache");
        }
        let direct = self.limits.direct && align == ALIGN;
        let limits = Limits { scratch: folder.to_owned(), direct, ..self.limits.clone() };
        let unnamed = Self::new(limits, self.meter.clone(), self.monitor.clone(), self.background.clone());
        let scratch = Self { option: "--checkpoint", align, ..unnamed };
        scratch.adopt(file);
        scratch
    }

    fn adopt(&self, file: File) {
        let folder = self.limits.scratch.display();
        if self.limits.direct {
            self.direct.start(&file, &folder, &self.monitor);
        }
        if direct::is_in_ram(&self.limits.scratch) {
            let option = self.option;
            self.monitor
                .warn(&format!("{folder} is backed by RAM, so data there takes memory; name a disk with {option}"));
        }
        self.file.get_or_init(|| file);
    }

    /// An extent of `capacity` bytes, a power of two. The first one creates the file.
    pub(super) fn allocate(self: &Arc<Self>, capacity: u64) -> Result<Extent> {
        let mut addresses = self.addresses.lock();
        if self.file.get().is_none() {
            let file = self.meter.operation().and_then(|()| tempfile::tempfile_in(&self.limits.scratch));
            self.adopt(file.map_err(|cause| self.failed("create a scratch file", cause))?);
        }
        let vacancy = addresses.take(capacity);
        self.spare.fetch_sub(vacancy.held, Relaxed);
        Ok(self.extent(vacancy))
    }

    fn extent(self: &Arc<Self>, Vacancy { offset, capacity, held }: Vacancy) -> Extent {
        Extent { scratch: self.clone(), offset, capacity, held: held.into(), left: false.into() }
    }

    fn has_surplus(&self) -> bool {
        self.spare.load(Relaxed) > self.held.load(Relaxed) / SPARE_SHARE
    }

    /// Gives back the space of one dropped extent, if that is still `needed` once the lock is taken. Returns whether
    /// any space was given back.
    fn give_back(&self, needed: impl Fn() -> bool) -> bool {
        let mut can_punch = self.can_punch.lock();
        let vacancy = (*can_punch && needed()).then(|| self.addresses.lock().take_occupied());
        let Some(mut vacancy) = vacancy.flatten() else { return false };
        *can_punch = direct::punch_hole(self.file(), vacancy.offset, vacancy.capacity);
        if *can_punch {
            self.spare.fetch_sub(vacancy.held, Relaxed);
            self.held.fetch_sub(std::mem::take(&mut vacancy.held), Relaxed);
        }
        self.addresses.lock().give(vacancy);
        *can_punch
    }

    /// Gives back all spare space, and from now on that of each extent as it is dropped.
    pub(super) fn keep_no_spare(&self) {
        self.keeps_spare.store(false, Relaxed);
        while self.give_back(|| true) {}
    }

    fn vacate(self: &Arc<Self>, vacancy: Vacancy) {
        self.spare.fetch_add(vacancy.held, Relaxed);
        self.addresses.lock().give(vacancy);
        if !self.keeps_spare.load(Relaxed) {
            self.keep_no_spare();
        } else if self.has_surplus() && !self.trimming.swap(true, Relaxed) {
            let scratch = Arc::downgrade(self);
            self.background.run(move || {
                // Closing the file frees all at once, so this does not keep it open.
                while let Some(scratch) = scratch.upgrade() {
                    if !scratch.give_back(|| scratch.has_surplus()) {
                        return scratch.trimming.store(false, Relaxed);
                    }
                }
            });
        }
    }

    /// `used` is in ascending order of offsets.
    pub(super) fn map(&self, used: &[Arc<Extent>]) -> FileMap {
        let used = used.iter().map(|extent| UsedExtent { offset: extent.offset, written: extent.written() }).collect();
        FileMap { align: self.align, capacities: self.addresses.lock().sizes.clone(), used }
    }

    /// Takes over the extents of a saved `map` that are in use, and frees all else in the file.
    pub(super) fn restore(self: &Arc<Self>, map: Option<FileMap>) -> Result<Vec<Arc<Extent>>> {
        let (capacities, used) = map.map(|map| (map.capacities, map.used)).unwrap_or_default();
        let (mut used, mut extents, mut written) = (used.into_iter().peekable(), Vec::new(), 0u64);
        let mut addresses = self.addresses.lock();
        for size in capacities {
            let vacancy @ Vacancy { offset, .. } = addresses.append(1 << size);
            let Some(UsedExtent { written: held, .. }) = used.next_if(|used| used.offset == offset) else {
                addresses.give(vacancy);
                continue;
            };
            let gap = written.next_multiple_of(ALIGN as u64);
            if gap < offset {
                direct::punch_hole(self.file(), gap, offset - gap);
            }
            written = offset + held;
            self.held.fetch_add(held, Relaxed);
            extents.push(Arc::new(self.extent(Vacancy { held, ..vacancy })));
        }
        drop(addresses);
        self.meter.peak_scratch.raise_to(self.held.load(Relaxed));
        // If the file was cut short, this adds zeroes, which fail their checksums.
        self.file().set_len(written).map_err(|cause| self.failed("free scratch data", cause))?;
        Ok(extents)
    }

    /// Makes all that has been written durable.
    pub(super) fn sync(&self) -> Result<()> {
        #[cfg(test)]
        self.meter.faults.before_sync();
        let synced = self.meter.operation().and_then(|()| direct::sync(self.file()));
        synced.map_err(|cause| self.failed("write scratch data", cause))?;
        #[cfg(test)]
        self.meter.faults.unsynced.lock().clear();
        Ok(())
    }

    /// A container is charged for pages that wait to be written, so at most two steps of them do.
    fn bound_dirty_pages(&self, written: usize) -> io::Result<()> {
        // Smaller steps leave the disk idle between them.
        let step = (self.limits.memory / 8).clamp(8 << 20, 64 << 20);
        let mut dirty = self.dirty.lock();
        *dirty += written;
        if *dirty < step {
            return Ok(());
        }
        *dirty = 0;
        direct::write_back(self.file())
    }

    /// Holds an estimate of `bytes` against the free space. Estimates can be wrong, so only twice the space is an error.
    pub(super) fn expect(&self, bytes: u64) -> Result<()> {
        let (folder, option, held) = (self.limits.scratch.display(), self.option, self.held.load(Relaxed));
        let free = rustix::fs::statvfs(&self.limits.scratch).ok().filter(|disk| disk.f_blocks > 0);
        let free = free.map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize)).saturating_add(held);
        let (room, shortage) = match self.limits.max_scratch.filter(|&limit| limit < free) {
            Some(limit) => (limit, format!("--max-scratch is {}; raise it or --memory", Bytes(limit))),
            None => {
                (free, format!("{folder} has {}; make room there, or name another folder with {option}", Bytes(free)))
            }
        };
        let message = format!("the run will need about {} of scratch space, but {shortage}", Bytes(bytes));
        if bytes / 2 > room {
            return Err(Error::new(ErrorKind::Io, message));
        }
        if bytes > room {
            self.monitor.warn(&message);
        }
        Ok(())
    }

    fn transfer<T>(&self, mut transfer: impl FnMut(&File) -> io::Result<T>) -> io::Result<T> {
        self.direct.transfer(self.file(), self.limits.scratch.display(), &self.monitor, || transfer(self.file()))
    }

    fn file(&self) -> &File {
        self.file.get().expect("an extent exists, so the file does")
    }

    fn failed(&self, action: &str, cause: io::Error) -> Error {
        let remedy = match cause.kind() {
            io::ErrorKind::FileTooLarge => "raise the file size limit (ulimit -f)",
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "make room there",
            _ => "check that folder and its disk",
        };
        Error::io(format_args!("{action} in {}", self.limits.scratch.display()), cause)
            .advise(format_args!("{remedy}, or name another folder with {}", self.option))
    }
}

/// A range of the scratch file.
#[derive(Debug)]
pub(super) struct Extent {
    scratch: Arc<Scratch>,
    pub offset: u64,
    pub capacity: u64,
    /// How far the extent has been written.
    held: AtomicU64,
    /// Whether the data is kept for a later process.
    left: AtomicBool,
}

impl Extent {
    pub(super) fn written(&self) -> u64 {
        self.held.load(Relaxed)
    }

    pub(super) fn write(&self, at: u64, bytes: &[u8]) -> Result<()> {
        let scratch = &*self.scratch;
        scratch.monitor.check()?;
        let end = at + bytes.len() as u64;
        let growth = end.saturating_sub(self.held.fetch_max(end, Relaxed));
        let crowded =
            || scratch.held.load(Relaxed) + growth > scratch.meter.peak_scratch.get() && scratch.has_surplus();
        while crowded() && scratch.give_back(crowded) {}
        let held = scratch.held.fetch_add(growth, Relaxed) + growth;
        if let Some(limit) = scratch.limits.max_scratch.filter(|&limit| held > limit) {
            let message =
                format!("the run needs more than {} of scratch space; raise --max-scratch or --memory", Bytes(limit));
            return Err(Error::new(ErrorKind::Io, message));
        }
        #[cfg(test)]
        scratch.meter.faults.unsynced.lock().push((self.offset + at, bytes.len()));
        let write = || {
            scratch.meter.operation()?;
            scratch.transfer(|file| file.write_all_at(bytes, self.offset + at))?;
            if scratch.direct.is_on() { Ok(()) } else { scratch.bound_dirty_pages(bytes.len()) }
        };
        write().map_err(|cause| scratch.failed("write scratch data", cause))?;
        scratch.meter.scratch_written.add(bytes.len());
        scratch.meter.peak_scratch.raise_to(held);
        Ok(())
    }

    pub(super) fn read(&self, at: u64, buffer: &mut [u8]) -> Result<()> {
        let scratch = &*self.scratch;
        scratch.monitor.check()?;
        let read = |()| scratch.transfer(|file| direct::read_at_least(file, buffer, self.offset + at, buffer.len()));
        let filled =
            scratch.meter.operation().and_then(read).map_err(|cause| scratch.failed("read scratch data", cause))?;
        scratch.meter.scratch_read.add(filled);
        if filled < buffer.len() { Err(self.damaged()) } else { Ok(()) }
    }

    pub(super) fn damaged(&self) -> Error {
        let cause = io::Error::new(io::ErrorKind::InvalidData, "it came back damaged");
        self.scratch.failed("use scratch data", cause).into_failed_checksum()
    }

    /// Keeps the data for a later process, so that dropping the extent frees nothing.
    pub(super) fn leave_on_disk(&self) {
        self.left.store(true, Relaxed);
    }
}

impl Drop for Extent {
    fn drop(&mut self) {
        if !*self.left.get_mut() {
            self.scratch.vacate(Vacancy { offset: self.offset, capacity: self.capacity, held: *self.held.get_mut() });
        }
    }
}
