//! The system calls that differ between platforms, each with its fallback.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::monitor::Monitor;

/// Direct I/O needs buffers, offsets and lengths to be multiples of this. It covers every common sector size.
pub(crate) const ALIGN: usize = 4096;

/// Whether one file bypasses the page cache.
#[derive(Debug, Default)]
pub(super) struct DirectIo {
    is_on: AtomicBool,
}

impl DirectIo {
    /// Makes `file` bypass the page cache, or warns that the file system of `name` cannot.
    pub(super) fn start(&self, file: &File, name: impl Display, monitor: &Monitor) {
        self.is_on.store(set_cache(file, Cache::Bypass), Relaxed);
        if !self.is_on() {
            monitor.warn(&format!("{name}: this file system has no direct I/O; using the page cache"));
        }
    }

    pub(super) fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    /// Runs a read or write of `file`. If that is refused for its alignment, the file uses the page cache from then on.
    /// Some file systems need more than [`ALIGN`], such as Lustre with 64 KiB pages, and not all of them say so ahead.
    pub(super) fn transfer<T>(
        &self,
        file: &File,
        name: impl Display,
        monitor: &Monitor,
        mut transfer: impl FnMut() -> io::Result<T>,
    ) -> io::Result<T> {
        let was_on = self.is_on();
        match transfer() {
            Err(cause) if was_on && cause.raw_os_error() == Some(libc::EINVAL) && set_cache(file, Cache::Use) => {
                if self.is_on.swap(false, Relaxed) {
                    monitor.warn(&format!("{name}: direct I/O in blocks of 4 KiB was refused; using the page cache"));
                }
                transfer()
            }
            outcome => outcome,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cache {
    Use,
    Bypass,
}

/// Sets whether `file` uses the page cache. False where the file system has no choice.
fn set_cache(file: &File, cache: Cache) -> bool {
    let bypass = cache == Cache::Bypass;
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
        let changed = |flags: OFlags| if bypass { flags | OFlags::DIRECT } else { flags - OFlags::DIRECT };
        fcntl_getfl(file).and_then(|flags| fcntl_setfl(file, changed(flags))).is_ok()
    }
    #[cfg(target_os = "macos")]
    {
        rustix::fs::fcntl_nocache(file, bypass).is_ok()
    }
    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    {
        let _ = (file, bypass);
        false
    }
}

/// Gives a range of `file` back to the file system. False where that cannot be done.
pub(super) fn punch_hole(file: &File, offset: u64, len: u64) -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{FallocateFlags, fallocate};
        fallocate(file, FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE, offset, len).is_ok()
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = (file, offset, len);
        false
    }
}

/// Whether files in `folder` take up memory, as they do on tmpfs and ramfs.
pub(crate) fn is_in_ram(folder: &Path) -> bool {
    // From statfs(2).
    const MAGIC: [u32; 2] = [0x0102_1994, 0x8584_58f6];
    cfg!(target_os = "linux") && rustix::fs::statfs(folder).is_ok_and(|system| MAGIC.contains(&(system.f_type as _)))
}

/// Makes `file` durable, where the file system has a way to.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(unless_unsupported)
}

/// Waits for the write-back of `file` that is under way, and starts that of the pages written since.
/// An error that this reports is not reported again by [`sync`].
pub(crate) fn write_back(file: &File) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        let flags = libc::SYNC_FILE_RANGE_WAIT_BEFORE | libc::SYNC_FILE_RANGE_WRITE;
        // SAFETY: the call takes no pointers, and the descriptor is open.
        let done = unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, flags) } == 0;
        if done { Ok(()) } else { unless_unsupported(io::Error::last_os_error()) }
    }
    #[cfg(not(target_os = "linux"))]
    {
        let _ = file;
        Ok(())
    }
}

/// Some file systems have no way to sync.
fn unless_unsupported(cause: io::Error) -> io::Result<()> {
    let codes = [libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::ESPIPE];
    if cause.raw_os_error().is_some_and(|code| codes.contains(&code)) { Ok(()) } else { Err(cause) }
}

/// Reads at `offset` until `need` bytes have come or the file ends, and says how many came.
pub(super) fn read_at_least(file: &File, buffer: &mut [u8], offset: u64, need: usize) -> io::Result<usize> {
    let mut filled = 0;
    while filled < need {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(bytes) => filled += bytes,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(filled)
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_system_that_needs_larger_blocks_gets_the_page_cache() {
    use rustix::fs::{OFlags, fcntl_getfl};
    let (file, monitor) = (tempfile::tempfile().unwrap(), Monitor::default());
    let is_direct = || fcntl_getfl(&file).unwrap().contains(OFlags::DIRECT);
    let refuse = || Err::<(), _>(io::Error::from_raw_os_error(libc::EINVAL));
    let direct = DirectIo::default();
    direct.start(&file, "data", &monitor);
    assert_eq!(direct.is_on(), is_direct());
    for _ in 0..2 {
        direct.transfer(&file, "data", &monitor, || if is_direct() { refuse() } else { Ok(()) }).unwrap();
    }
    let warnings = monitor.take_warnings();
    assert!(matches!(&warnings[..], [warning] if warning.ends_with("using the page cache")), "{warnings:?}");
    assert!(!direct.is_on() && direct.transfer(&file, "data", &monitor, refuse).is_err());
}
